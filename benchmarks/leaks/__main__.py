"""`python -m benchmarks.leaks [NAME ...]`: measure, and rewrite the tables and the plot of docs/leaks.md.

Generated sites and finished runs are kept in runs/leaks; delete that folder to measure anew.
"""

from benchmarks.leaks import metec, peer, speed, surveys
from benchmarks.pages import run_named

if __name__ == "__main__":
    of_surveys = [surveys.sites, surveys.lawnmower, surveys.changes, surveys.clearance]
    run_named(__doc__, [*of_surveys, metec.metec, peer.against_pyelq, speed.survey_speed])
