"""From witnesses and trust to the flag that lets a camera clear an identity."""

from collections.abc import Iterable, Mapping

from coordinator.identity import Identity
from coordinator.settings import CoordinatorSettings

WITNESS_SLACK = 15.0  # m beyond the sensing range, for the age and error of two positions
ACCUSATION = 1.0  # s for which an accusation stands, to bridge lost reports and frames


def hear_witnesses(
    t: float, witnesses: Iterable[Identity], everyone: Mapping[int, Identity], sensing_range: float
) -> None:
    """Note who confirms and who denies each identity.

    A witness counts by its trust, and not at all while it is flagged or parked, as a ghost soon is.
    """
    reach = sensing_range + WITNESS_SLACK
    for witness in witnesses:
        report = witness.report
        if not (report.seen or report.empty):
            continue
        reliable = witness.located and not witness.flagged and witness.rank >= 0
        weight = witness.trust if reliable else 0.0
        for name in report.seen:
            who = everyone.get(name)
            if who and weight > who.confirmed and _could_see(witness, who, reach):
                who.confirmed, who.confirmed_at = weight, t
        for name in report.empty:
            who = everyone.get(name)
            if who is None or not _could_see(witness, who, reach):
                continue
            if weight > who.denied:
                who.denied = weight
            if name in witness.waits_for:
                who.accused_at = t


def update_flag(t: float, who: Identity, settings: CoordinatorSettings) -> bool:
    """Run one step of the detection window. True if the flag changed.

    Low trust that is not rising starts the window. So do two signs that need no trust model, or an
    attacker who fools the model could block a lane for good: we cannot tell where the identity is,
    or it stands still on a place that somebody whom it holds up finds empty.
    """
    trusted = who.trust >= 1.0 - settings.delta
    if who.flagged:
        # Trust returns by itself once the witnesses have gone, so it alone clears nobody's name.
        moving = who.located and who.rank >= 0 and who.idle <= 0.0
        who.flagged = not (trusted and moving and who.confirmed >= 1.0 - settings.delta)
        who.doubted_for = 0
        return not who.flagged
    standing = who.rank < 0 or who.idle > 0.0
    plainly_wrong = not who.located or (standing and t - who.accused_at < ACCUSATION)
    if plainly_wrong or not (trusted or who.trust > who.doubted_from + settings.window_tolerance):
        who.doubted_for += 1
        who.flagged = who.doubted_for >= settings.window
    else:
        who.doubted_for, who.doubted_from = 0, who.trust
    return who.flagged


def _could_see(witness: Identity, who: Identity, reach: float) -> bool:
    """Nobody testifies about itself, from too far away, or about what is behind it."""
    if not witness.located:
        return who is not witness
    way = (who.spot - witness.spot) / witness.heading
    return way.real > 0 and abs(way) < reach
