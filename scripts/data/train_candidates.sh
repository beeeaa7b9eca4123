#!/usr/bin/env bash
# Train the candidates for the agent "learned" into runs/training, and compare them on validation
# instances. Usage: bash scripts/data/train_candidates.sh
set -euo pipefail

# CEC'2010's study problems, less f6 and f11, whose large arms make a step ten times dearer.
problems=(CEC2010-f{1,2,4,5,7,8,9,10,12,13,14,15,16,17,18})

train() {
    ccgym train "${problems[@]}" --steps 81920 --checkpoint-every 40960 --out "runs/training/$1" "${@:2}"
}

for seed in 0 1 2; do
    train "per-arm-$seed" --seed "$seed"
done
train per-arm-ref --reward ref
train mlp --policy mlp
ccgym study validation --out runs/validation
