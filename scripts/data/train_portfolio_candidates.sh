#!/usr/bin/env bash
# Train the candidates for the agent "learned-portfolio" into runs/training, and compare them on
# generated problems. Usage: bash scripts/data/train_portfolio_candidates.sh
set -euo pipefail

for seed in 0 1 2; do
    ccgym train Random --optimizer portfolio --budget-per-variable={300,1000,3000} \
        --warm-start 163840 --steps 327680 --checkpoint-every 81920 \
        --seed "$seed" --out "runs/training/pooled-$seed"
done
for study in portfolio-validation portfolio-test; do
    ccgym study "$study" --out "runs/$study"
done
