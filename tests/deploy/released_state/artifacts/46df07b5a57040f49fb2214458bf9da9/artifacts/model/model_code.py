"""The code of every registered model. MLflow copies this file beside the weights, and runs it on loading."""

from mlflow.models import set_model

from pima_services.registry.pyfunc import ClearingModel

set_model(ClearingModel())
