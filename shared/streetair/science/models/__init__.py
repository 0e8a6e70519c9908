"""The models, by name. A new one is one file, and one line here."""

from streetair.errors import InputError
from streetair.science.models.assimilation import Pbdw, PhysicalLeastSquares
from streetair.science.models.average import Average
from streetair.science.models.blue import Blue
from streetair.science.models.ensemble import Ensemble
from streetair.science.models.fusion import Fusion
from streetair.science.models.interface import Model, Prediction
from streetair.science.models.kriging import GaussianKriging, Kriging
from streetair.science.models.physical import PhysicalFem, PhysicalLaplacian, PhysicalPca
from streetair.science.models.source import SourceModel, SourceNetwork, SourcePolynomial
from streetair.science.models.stack import Stack, StackNetwork

__all__ = ["MODELS", "Model", "Prediction", "model_named"]

_ALL: tuple[type[Model], ...] = (
    Average,
    Blue,
    Kriging,
    GaussianKriging,
    SourceModel,
    SourcePolynomial,
    SourceNetwork,
    PhysicalPca,
    PhysicalLaplacian,
    PhysicalFem,
    PhysicalLeastSquares,
    Pbdw,
    Ensemble,
    Stack,
    StackNetwork,
    Fusion,
)
MODELS = {model.name: model for model in _ALL}
DEFAULT = Fusion.name
NESTED = (Stack.name, StackNetwork.name)


def model_named(name: str, for_map: bool = False) -> type[Model]:
    model = MODELS.get(DEFAULT if name == "default" else name)
    if model is None:
        raise InputError(f"there is no model {name!r}; choose from default, {', '.join(MODELS)}")
    if for_map and model.benchmark_only:
        raise InputError(f"{name} cannot draw a map: {model.benchmark_only}; choose another model")
    return model
