"""A saved view of MLflow's list of runs, which by itself shows no metric and folds each day's hours away."""

import json

from pima_services.registry import scorecard

KEY = "pima-scores"
TRAINING = "?workflowType=machine_learning"  # without it, the UI shows its pages for language models
TAG = f"mlflow.sharedViewState.{KEY}"  # of the experiment; where the UI's own Share button keeps a view
METRICS = [f"metrics.`{name}`" for name in scorecard.METRICS]
STATE = json.dumps(
    {
        "searchFilter": "metrics.right_first_time >= 0",  # the hours, without the days that hold them
        "selectedColumns": [*METRICS, "tags.`verdict`", "attributes.`Models`"],
    }
)


def page(experiment_id: str) -> str:
    return f"/#/experiments/{experiment_id}/runs{TRAINING}&viewStateShareKey={KEY}"
