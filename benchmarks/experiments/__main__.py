"""`python -m benchmarks.experiments [NAME ...]`: measure, and rewrite the tables and plots in docs/.

Finished settings are kept in runs/experiments; delete that folder to measure anew.
"""

from benchmarks.experiments import claims, data_sets, faults, growth
from benchmarks.experiments.runs import CHECKOUT, Lab
from benchmarks.pages import DOCS, run_named

if __name__ == "__main__":
    lab = Lab(CHECKOUT / "runs" / "experiments", CHECKOUT.parent / "shared" / "scenarios", DOCS / "figures")
    lab.cache.mkdir(parents=True, exist_ok=True)
    of_claims = [claims.internal, claims.external, claims.wrong_wind, claims.diffusion]
    run_named(__doc__, [data_sets.data_sets, data_sets.filters, faults.loss, *of_claims, growth.growth], lab)
