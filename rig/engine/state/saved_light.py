"""What a restart must know of the light readings. This is a stored format: a new field needs a default."""

from dataclasses import dataclass, field


@dataclass(frozen=True)
class FirstLight:
    """The figures with which a lamp's later readings are compared."""

    flux: float
    visible: bool  # whether the flux is luminous and not radiant
    u_prime: float | None
    v_prime: float | None


@dataclass
class SavedLamp:
    """One LED, or the reference lamp."""

    first: FirstLight | None = None  # from the counts, which no calibration file can change
    first_calibrated: FirstLight | None = None
    calibration: str | None = None  # the fingerprint of the file behind `first_calibrated`
    maintenance: float | None = None  # this and the next two are of the latest good reading
    cct_k: float | None = None
    colour_shift: float | None = None
    level: float | None = None  # the counts in a second at the last good reading
    integration_s: float | None = None
    unseen: bool = False  # the last round saw other lamps, but no light from this one


@dataclass
class SavedLight:
    """It changes only as a round is entered, so a round that is cut short leaves no trace."""

    rounds: int = 0
    lamps: dict[str, SavedLamp] = field(default_factory=dict)
    last_round_s: dict[str, float] = field(default_factory=dict)  # each string's exposure when it was due
    round_took_s: float = 0.0
    # The reference lamp's spectrum in coarse bands: its first, and its latest good one.
    reference_first: list[float] = field(default_factory=list)
    reference_latest: list[float] = field(default_factory=list)
