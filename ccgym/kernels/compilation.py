"""Compiles an entry point and all its helpers as one unit.

Left alone, Numba optimises each helper three times and makes machine code for it, and does so
again in every caller. Here a helper is only translated, and the entry point does the rest once.
That takes Numba's internals, so `jit.py` imports this only under the versions that we know.
"""

import copy
import gc
from collections import Counter
from collections.abc import Callable
from functools import cache
from typing import Any

from llvmlite import binding as llvm
from numba import types
from numba.core import (
    cgutils,
    codegen,
    compiler,
    compiler_machinery,
    datamodel,
    ir,
    lowering,
    registry,
    typed_passes,
)

# They serve closures, comprehensions and Numba's own inlining, which kernels do without.
_NEEDLESS = "InlineClosureLikes", "InlineInlinables", "InlineOverloads"


class _Lower(lowering.Lower):
    """Numba passes every variable and indexed array through memory, which is slow to compile."""

    def init(self) -> None:
        """What the first block sets once and for all stays a plain value.

        If references are counted, that holds only for arguments, which the caller keeps alive.
        """
        super().init()
        assignments = {label: list(b.find_insts(ir.Assign)) for label, b in self.blocks.items()}
        times = Counter(each.target.name for block in assignments.values() for each in block)
        self._plain = {
            each.target.name
            for each in assignments[self.firstblk]
            if times[each.target.name] == 1
            and (isinstance(each.value, ir.Arg) or not self.context.enable_nrt)
        }
        self._singly_assigned_vars |= self._plain

    def pre_lower(self) -> None:
        """Only `inner` helpers are inlined, as each copy is optimised anew."""
        super().pre_lower()
        if not self.fndesc.inline:
            self.function.attributes.add("noinline")

    def lower_assign(self, kind: Any, assignment: Any) -> Any:
        if isinstance(assignment.value, ir.Arg) and assignment.target.name in self._plain:
            given = self.typeof(f"arg.{assignment.value.name}")
            return self.context.cast(self.builder, self.fnargs[assignment.value.index], given, kind)
        return super().lower_assign(kind, assignment)

    def delvar(self, name: str) -> None:
        if self.context.enable_nrt and name not in self._plain:
            super().delvar(name)

    def lower_getitem(self, kind: Any, _: Any, array: Any, index: Any, signature: Any) -> Any:
        if not _is_item(*signature.args):
            return super().lower_getitem(kind, _, array, index, signature)
        item = self.builder.load(self._address(array, index, signature))
        return self.context.cast(self.builder, item, signature.return_type, kind)

    def lower_setitem(self, array: Any, index: Any, value: Any, signature: Any) -> Any:
        if not _is_item(*signature.args[:2]):
            return super().lower_setitem(array, index, value, signature)
        item = self._cast_var(value, signature.args[0].dtype)
        return self.builder.store(item, self._address(array, index, signature))

    def _address(self, array: Any, index: Any, signature: Any) -> Any:
        builder, (array_type, index_type, *_) = self.builder, signature.args
        model, array = self.context.data_model_manager[array_type], self.loadvar(array.name)
        index = self._cast_var(index, index_type)
        is_tuple = isinstance(index_type, types.BaseTuple)
        places = cgutils.unpack_tuple(builder, index) if is_tuple else [index]
        flat = None
        for axis, (place, kind) in enumerate(zip(places, _parts(index_type), strict=True)):
            length = builder.extract_value(array, [model.get_field_position("shape"), axis])
            if kind.signed:
                is_from_end = builder.icmp_signed("<", place, place.type(0))
                place = builder.select(is_from_end, builder.add(length, place), place)
            flat = builder.add(builder.mul(flat, length), place) if axis else place
        return builder.gep(model.get(builder, array, "data"), [flat])


def _parts(index: Any) -> list[Any]:
    return list(index) if isinstance(index, types.BaseTuple) else [index]


def _is_item(array: Any, index: Any) -> bool:
    """Whether the index picks one number of a C-ordered array."""
    if not (isinstance(array, types.Array) and array.layout == "C"):
        return False
    whole = [types.unliteral(each) in (types.intp, types.uintp) for each in _parts(index)]
    return isinstance(array.dtype, types.Number) and whole == [True] * array.ndim


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class Lowering(typed_passes.NativeLowering):
    _name = "ccgym_lowering"
    lowering_class = _Lower


class _WholeTuple(datamodel.models.TupleModel):
    """Spares each call taking a named tuple of arrays apart into a hundred numbers."""

    get_argument_type = datamodel.models.TupleModel.get_value_type

    def as_argument(self, builder: Any, value: Any) -> Any:
        return value

    from_argument = as_argument


class _WholeArray(datamodel.models.ArrayModel):
    """Likewise each count of references, which needs only the first field."""

    def traverse(self, builder: Any) -> Any:
        return super().traverse(builder)[:1]


@cache
def _contexts() -> tuple[Any, Any]:
    """Copies of Numba's own, so that other functions are compiled as ever."""
    cpu = registry.cpu_target
    typing, resolve = copy.copy(cpu.typing_context), cpu.typing_context.resolve_function_type
    remembered = cache(lambda callee, arguments, named: resolve(callee, arguments, dict(named)))
    typing.resolve_function_type = lambda callee, arguments, named: remembered(
        callee, tuple(arguments), tuple(dict(named).items())
    )
    models = datamodel.DataModelManager({types.NamedTuple: _WholeTuple, types.Array: _WholeArray})
    models = models.chain(datamodel.default_manager)
    return typing, cpu.target_context.subtarget(data_model_manager=models)


class _Code(codegen.JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout


class _HelperCode(_Code):
    def finalize(self) -> None:
        self._finalized = True


class _EntryCode(_Code):
    def _optimize_final_module(self) -> None:
        for function in self._final_module.functions:
            if function.linkage == llvm.Linkage.linkonce_odr and function.name[:3] != "NRT":
                function.linkage = llvm.Linkage.internal
        tuning = llvm.create_pipeline_tuning_options(speed_level=3)
        # The hot loops are unrolled by hand.
        tuning.loop_unrolling = tuning.loop_interleaving = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        passes = builder.getModulePassManager()
        passes.add_refprune_pass()
        passes.run(self._final_module, builder)


class _HelperPipeline(compiler.Compiler):
    def define_pipelines(self) -> Any:
        (manager,) = super().define_pipelines()
        manager.passes = [
            (Lowering if step is typed_passes.NativeLowering else step, purpose)
            for step, purpose in manager.passes
            if step.__name__ not in _NEEDLESS
        ]
        manager.finalize()
        return [manager]


class Pipeline(_HelperPipeline):
    def __init__(self, _typing: Any, _target: Any, *arguments: Any) -> None:
        super().__init__(*_contexts(), *arguments)

    def compile_extra(self, function: Any) -> Any:
        self.state.library = _EntryCode(self.state.targetctx.codegen(), function.__name__)
        self.state.library.enable_object_caching()
        was_collecting = gc.isenabled()
        gc.disable()  # it would spend a tenth of the time, and free little
        try:
            return super().compile_extra(function)
        finally:
            if was_collecting:
                gc.enable()


def translate_helper(function: Callable[..., Any], arguments: Any, options: dict[str, Any]) -> Any:
    """The helper for these types, not yet optimised, and the libraries that its caller links."""
    flags, (typing, target) = compiler.Flags(), _contexts()
    registry.cpu_target.options.parse_as_flags(flags, options)
    flags.no_compile = True
    code = _HelperCode(target.codegen(), function.__name__)
    helper = compiler.compile_extra(
        typing, target, function, arguments, None, flags, {}, code, _HelperPipeline
    )
    return helper, [helper.library, *helper.library._linking_libraries]
