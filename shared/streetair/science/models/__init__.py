"""The models, by name. A new one is one file, and one line here."""

from streetair.core.pollutants import DEFAULT_POLLUTANT, Pollutant
from streetair.errors import InputError
from streetair.science.models.assimilation import Pbdw, PhysicalLeastSquares
from streetair.science.models.average import Average
from streetair.science.models.blue import Blue
from streetair.science.models.ensemble import Ensemble
from streetair.science.models.fusion import Fusion
from streetair.science.models.interface import Model, Prediction
from streetair.science.models.kriging import GaussianKriging, Kriging
from streetair.science.models.ozone import Ozone
from streetair.science.models.particles import Particles
from streetair.science.models.physical import PhysicalFem, PhysicalLaplacian, PhysicalPca
from streetair.science.models.source import SourceModel, SourceNetwork, SourcePolynomial
from streetair.science.models.stack import Stack, StackNetwork

__all__ = ["MODELS", "Model", "Prediction", "model_named", "models_for"]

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
    Particles,
    Ozone,
)
MODELS = {model.name: model for model in _ALL}
NESTED = (Stack.name, StackNetwork.name)
_SPECIAL = (Particles.name, Ozone.name)  # each is only for the pollutants whose default it is


def models_for(pollutant: Pollutant) -> list[str]:
    return [name for name in MODELS if name not in _SPECIAL or name == pollutant.model]


def model_named(name: str, for_map: bool = False, pollutant: Pollutant = DEFAULT_POLLUTANT) -> type[Model]:
    name, known = pollutant.model if name == "default" else name, models_for(pollutant)
    if name not in known:
        which = f" for {pollutant.name}" * (name in MODELS)
        raise InputError(f"there is no model {name!r}{which}; choose from default, {', '.join(known)}")
    model = MODELS[name]
    if for_map and model.benchmark_only:
        raise InputError(f"{name} cannot draw a map: {model.benchmark_only}; choose another model")
    return model
