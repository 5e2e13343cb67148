"""From witnesses and trust to the flag that lets a camera clear an identity."""

from collections.abc import Iterable, Mapping
from math import hypot

from coordinator.identity import Identity
from coordinator.settings import CoordinatorSettings

WITNESS_SLACK = 15.0  # m beyond the sensing range, for the age and error of two positions


def hear_witnesses(
    witnesses: Iterable[Identity], everyone: Mapping[int, Identity], sensing_range: float
) -> None:
    """Note who confirms and who denies each identity. Nobody testifies from too far away."""
    reach = sensing_range + WITNESS_SLACK
    for witness in witnesses:
        report = witness.report
        weight = witness.trust if witness.located and not witness.flagged else 0.0
        for names, confirms in (report.seen, True), (report.empty, False):
            for name in names:
                who = everyone.get(name)
                if who is None or who is witness:
                    continue
                if witness.located and hypot(who.x - witness.x, who.y - witness.y) > reach:
                    continue
                if confirms:
                    who.confirmed = max(who.confirmed, weight)
                else:
                    who.denied, who.accused = max(who.denied, weight), True


def update_flag(who: Identity, settings: CoordinatorSettings) -> bool:
    """Run one step of the detection window. True if the flag changed.

    Low trust that is not rising starts the window. So do two signs that need no trust model, or an
    attacker who fools the model could block a lane for good: we cannot tell where the identity is,
    or it stands still on a place that somebody finds empty.
    """
    trusted = who.trust >= 1 - settings.delta
    if who.flagged:
        # Trust returns by itself once the witnesses have gone, so it alone clears nobody's name.
        who.flagged = not (
            trusted and who.located and not who.parked and who.confirmed >= 1 - settings.delta
        )
        who.doubted_for = 0
        return not who.flagged
    plainly_wrong = not who.located or (who.parked and who.accused)
    rising = who.trust > who.doubted_from + settings.window_tolerance
    if (trusted or rising) and not plainly_wrong:
        who.doubted_for = 0
    else:
        who.doubted_for += 1
    if who.doubted_for == 0:
        who.doubted_from = who.trust
    who.flagged = who.doubted_for >= settings.window
    return who.flagged
