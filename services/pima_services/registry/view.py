"""A saved view of MLflow's list of runs, which by itself shows no metric and folds each day's hours away."""

import json

KEY = "pima-scores"
TRAINING = "?workflowType=machine_learning"  # without it, the UI shows its pages for language models
TAG = f"mlflow.sharedViewState.{KEY}"  # of the experiment; where the UI's own Share button keeps a view
METRICS = ("speed_gain", "right_first_time", "lmp_error_max")  # the UI sorts them by name, and few fit on a screen
STATE = json.dumps(
    {
        "searchFilter": "metrics.right_first_time >= 0",  # the hours, without the days that hold them
        "orderByKey": "metrics.`speed_gain`",  # in order of time, the UI would fold the hours under their days
        "orderByAsc": False,
        "selectedColumns": [*(f"metrics.`{name}`" for name in METRICS), "tags.`verdict`"],
    }
)


def page(experiment_id: str) -> str:
    return f"/#/experiments/{experiment_id}/runs{TRAINING}&viewStateShareKey={KEY}"
