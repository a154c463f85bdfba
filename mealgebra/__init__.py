"""Write a wireless receiver as algebra, and get its exact law, its link metrics and its picture.

>>> import mealgebra as me
>>> Z = me.Rayleigh(1) + (me.Nakagami(2, 2) | me.Nakagami(3, 0.5))
>>> Z.lower().order
12
>>> print(f"{me.ber(Z, 'bpsk', gain_db=40):.6e}")
2.429102e-22

The theory is that of "The Matrix Exponential Distribution: A Tool for Wireless System Performance
Analysis", by Peter Larsson, Lars K. Rasmussen and Mikael Skoglund.
"""

from mealgebra.algebra.channel import Channel
from mealgebra.algebra.combinators import (
    best_route,
    kth_strongest,
    maximum,
    minimum,
    mixture,
    mrc,
    sum_of_strongest,
)
from mealgebra.algebra.distribution import Distribution
from mealgebra.algebra.event import Event
from mealgebra.algebra.functions import amplify_forward, coherent_sum, egc, power, sqrt, where
from mealgebra.algebra.matrix_exponential import ME
from mealgebra.display.explanation import Explanation
from mealgebra.errors import (
    AccuracyError,
    AccuracyWarning,
    AmbiguityWarning,
    InvalidLawError,
    LimitError,
    MEError,
    NotMatrixExponentialError,
    NotPositiveError,
    RepeatedBranchWarning,
    SharedBranchError,
)
from mealgebra.fitting.approximation import approximate
from mealgebra.fitting.fit import fit
from mealgebra.graph.kinds.leaf import Approximation
from mealgebra.metrics.capacity import (
    effective_capacity,
    effective_service_rate,
    ergodic_capacity,
    outage_capacity,
)
from mealgebra.metrics.decisions import block_error_rate, detection_probability
from mealgebra.metrics.error_rates import ber, pep, ser
from mealgebra.metrics.events import probability
from mealgebra.metrics.high_snr import diversity_order, outage_asymptote
from mealgebra.metrics.mimo import mimo_2x2_outage, mimo_capacity, mimo_outage_asymptote
from mealgebra.metrics.optimal_rate import RatePoint, optimal_rate, stationary_rates
from mealgebra.metrics.outage import outage
from mealgebra.metrics.relaying import bidirectional_relay_throughput
from mealgebra.metrics.retransmission import (
    arq_throughput,
    harq_loss,
    harq_throughput,
    harq_transmissions,
)
from mealgebra.metrics.secrecy import secrecy_capacity, secrecy_outage
from mealgebra.metrics.simulation import simulate
from mealgebra.metrics.targets import achievable_rate, required_gain_db
from mealgebra.models.antennas import correlated_mrc, eigenmode, ostbc, zero_forcing
from mealgebra.models.bivariate import BivariateME
from mealgebra.models.custom import (
    from_factors,
    from_laplace,
    from_moments,
    from_phase_type,
    from_triple,
)
from mealgebra.models.densities import from_distribution, from_pdf
from mealgebra.models.fading import Hoyt, Nakagami, Rayleigh, Rician
from mealgebra.models.generalised import (
    AlphaMu,
    EtaMu,
    FisherF,
    GammaGamma,
    KappaMu,
    LogNormal,
    ShadowedRician,
)
from mealgebra.plots import plot_closure, plot_distribution, plot_metric, plot_poles
from mealgebra.sampling.estimates import Estimate
from mealgebra.signals.information import mutual_information
from mealgebra.signals.matrix_families import MatrixGaussian, MatrixGaussian2D, MatrixRayleigh
from mealgebra.signals.quantiser import Quantiser, lloyd_max, panter_dite
from mealgebra.symbolic.closed_form import closed_form

__version__ = "0.1.0"

__all__ = [
    "ME",
    "AccuracyError",
    "AccuracyWarning",
    "AlphaMu",
    "AmbiguityWarning",
    "Approximation",
    "BivariateME",
    "Channel",
    "Distribution",
    "Estimate",
    "EtaMu",
    "Event",
    "Explanation",
    "FisherF",
    "GammaGamma",
    "Hoyt",
    "InvalidLawError",
    "KappaMu",
    "LimitError",
    "LogNormal",
    "MEError",
    "MatrixGaussian",
    "MatrixGaussian2D",
    "MatrixRayleigh",
    "Nakagami",
    "NotMatrixExponentialError",
    "NotPositiveError",
    "Quantiser",
    "RatePoint",
    "Rayleigh",
    "RepeatedBranchWarning",
    "Rician",
    "ShadowedRician",
    "SharedBranchError",
    "achievable_rate",
    "amplify_forward",
    "approximate",
    "arq_throughput",
    "ber",
    "best_route",
    "bidirectional_relay_throughput",
    "block_error_rate",
    "closed_form",
    "coherent_sum",
    "correlated_mrc",
    "detection_probability",
    "diversity_order",
    "effective_capacity",
    "effective_service_rate",
    "egc",
    "eigenmode",
    "ergodic_capacity",
    "fit",
    "from_distribution",
    "from_factors",
    "from_laplace",
    "from_moments",
    "from_pdf",
    "from_phase_type",
    "from_triple",
    "harq_loss",
    "harq_throughput",
    "harq_transmissions",
    "kth_strongest",
    "lloyd_max",
    "maximum",
    "mimo_2x2_outage",
    "mimo_capacity",
    "mimo_outage_asymptote",
    "minimum",
    "mixture",
    "mrc",
    "mutual_information",
    "optimal_rate",
    "ostbc",
    "outage",
    "outage_asymptote",
    "outage_capacity",
    "panter_dite",
    "pep",
    "plot_closure",
    "plot_distribution",
    "plot_metric",
    "plot_poles",
    "power",
    "probability",
    "required_gain_db",
    "secrecy_capacity",
    "secrecy_outage",
    "ser",
    "simulate",
    "sqrt",
    "stationary_rates",
    "sum_of_strongest",
    "where",
    "zero_forcing",
]
