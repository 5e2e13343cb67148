"""Trust models. The coordinator makes one for each identity, and feeds it that one's evidence."""

from random import Random

from coordinator.settings import CoordinatorSettings


class TrustModel:
    """Subclass this and override `update`. Safety does not depend on what it returns."""

    def __init__(self, settings: CoordinatorSettings, rng: Random) -> None:
        self.settings, self.rng = settings, rng

    def update(self, positive: float, negative: float) -> float:
        """Take one step's evidence, summed over the checks, and return τ between 0 and 1."""
        raise NotImplementedError


class EvidenceTrust(TrustModel):
    """The paper's model: τ = R/(R + P + h), with R and P the discounted sums of evidence."""

    positive = negative = 0.0

    def update(self, positive: float, negative: float) -> float:
        settings = self.settings
        self.positive = settings.discount * self.positive + positive
        self.negative = settings.discount * self.negative + negative
        return self.positive / (self.positive + self.negative + settings.prior)


class TrustNobody(TrustModel):
    def update(self, positive: float, negative: float) -> float:
        return 0.0


class TrustEverybody(TrustModel):
    def update(self, positive: float, negative: float) -> float:
        return 1.0


class TrustAtRandom(TrustModel):
    def update(self, positive: float, negative: float) -> float:
        return self.rng.random()


TRUST_MODELS: dict[str, type[TrustModel]] = {
    "evidence": EvidenceTrust,
    "nobody": TrustNobody,
    "everybody": TrustEverybody,
    "random": TrustAtRandom,
}
