"""Everything that can be measured on the rings, one observer to a file."""

from antsim.model.job import Job
from antsim.observers.ant_gap import AntGap
from antsim.observers.base import Observer, SeriesObserver
from antsim.observers.correlation import Correlation
from antsim.observers.density import Density
from antsim.observers.durations import Durations, TimeHeadway, TravelTime
from antsim.observers.dynamic_correlation import DynamicCorrelation
from antsim.observers.gap_scale import GapScale
from antsim.observers.headway import Headway
from antsim.observers.largest_gap import LargestGap
from antsim.observers.pheromone_fraction import PheromoneFraction
from antsim.observers.profile import PheromoneProfile, Profile
from antsim.observers.profile_evolution import ProfileEvolution
from antsim.observers.structure_factor import StructureFactor

_TIME_AVERAGES: tuple[type[Observer], ...] = (
    Headway,
    AntGap,
    Correlation,
    StructureFactor,
    DynamicCorrelation,
    Profile,
    PheromoneProfile,
)
_SERIES: tuple[type[SeriesObserver], ...] = (
    PheromoneFraction,
    LargestGap,
    GapScale,
    Density,
    ProfileEvolution,
)
_DURATIONS: tuple[type[Durations], ...] = (TimeHeadway, TravelTime)

OBSERVABLES = {observer.name: observer for observer in _TIME_AVERAGES}
SERIES = {observer.name: observer for observer in _SERIES}
DURATIONS = {observer.name: observer for observer in _DURATIONS}  # from `output.detectors`


def recorded_series(job: Job) -> list[type[SeriesObserver]]:
    return [part for name in job.series for part in SERIES[name].parts(job)]
