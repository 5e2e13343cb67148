"""From witnesses and trust to the flag that lets a camera clear an identity."""

from collections.abc import Iterable, Mapping

from coordinator.identity import Identity
from coordinator.settings import CoordinatorSettings

WITNESS_SLACK = 15.0  # m beyond the sensing range, for the age and error of two positions
BENEFIT_OF_DOUBT = 3.0  # windows for an accused that has been confirmed, and has kept its turn


def hear_witnesses(
    witnesses: Iterable[Identity], everyone: Mapping[int, Identity], sensing_range: float
) -> None:
    """Note who confirms and who denies each identity.

    A witness counts by its trust, and not at all while it is flagged or has lost its turn. Its
    denial weighs what others have confirmed of the witness, less what they have of the accused.
    """
    reach = sensing_range + WITNESS_SLACK
    for witness in witnesses:
        report, turn = witness.report, witness.turn
        if not (report.seen or report.empty):
            continue
        reliable = witness.located and not (witness.flagged or turn.parked or turn.defiant)
        weight = witness.trust if reliable else 0.0
        standing = weight if weight < witness.credibility else witness.credibility
        for name in report.seen:
            who = everyone.get(name)
            if who and weight > who.confirmed and _could_see(witness, who, reach):
                if not who.credibility:  # this answers the denials so far
                    who.doubted_for = 0
                who.confirmed = weight
                if weight > who.credibility:
                    who.credibility = weight
        for name in report.empty:
            who = everyone.get(name)
            if who and _could_see(witness, who, reach):
                if (against := standing - who.credibility) > who.denied:
                    who.denied = against
                who.accused = who.accused or _holds_up(who, witness)


def update_flag(who: Identity, keeps_pace: bool, settings: CoordinatorSettings) -> bool:
    """Run one step of the detection window. True if the flag changed.

    The paper flags low trust that has not risen for η steps. An attacker who fools the trust model
    could then block a lane for good, so an identity is also flagged if it has been slow for η
    steps and a car that it holds up finds its place empty.
    """
    threshold = 1.0 - settings.delta
    trusted = who.trust >= threshold
    who.slow_for = 0 if keeps_pace else who.slow_for + 1
    if who.flagged:
        # Trust returns by itself once the witnesses have gone, so it alone clears nobody's name.
        who.flagged = not (trusted and keeps_pace and who.confirmed >= threshold)
        who.doubted_for = 0
        return not who.flagged
    if who.located and (trusted or who.trust > who.doubted_from + settings.window_tolerance):
        who.doubted_for, who.doubted_from = 0, who.trust
    else:
        who.doubted_for += 1
    benefit = BENEFIT_OF_DOUBT if who.credibility and not who.turn.parked else 1.0
    window = settings.window
    who.flagged = who.doubted_for >= window or (who.accused and who.slow_for >= benefit * window)
    return who.flagged


def _holds_up(who: Identity, witness: Identity) -> bool:
    if who.route.lane == witness.route.lane:
        return who.since <= witness.since
    goes_first = who.since < witness.since or who.id in witness.turn.yields_to
    unanswered = not (witness.turn.parked or who.credibility)
    return goes_first and unanswered and witness.conflict(who) is not None


def _could_see(witness: Identity, who: Identity, reach: float) -> bool:
    """Nobody testifies about itself, from too far away, or about what is behind it."""
    if not witness.located:
        return who is not witness
    way = (who.spot - witness.spot) / witness.heading
    return way.real > 0 and abs(way) < reach
