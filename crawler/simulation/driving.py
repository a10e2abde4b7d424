"""Run a method's rules to their end, to a cap on requests, or to a precision."""

import dataclasses
import sys
from abc import ABC, abstractmethod
from typing import Any

from msgspec.structs import replace

from estimation.analysis.summarising import interim_estimate
from estimation.api.sample import Sample
from estimation.base.errors import InputError
from estimation.designs import DESIGNS
from estimation.model.interim import is_precise, next_interim
from estimation.model.manifest import Cost, Manifest, StopReason, describe_stop
from estimation.model.offers import Offers


class SimulatedCrawl(ABC):
    ledger: Any
    requests = 0
    answered = 0

    def walk_start(self) -> int | None:
        """The first ticket of the walk, or None while a traversal is still running."""
        return 0

    @abstractmethod
    def progress(self) -> tuple[int, int]:
        """The tickets given out and the steps taken."""

    @abstractmethod
    def answer_due(self, most_requests: int, most_tickets: int) -> None:
        """Answer the open tickets in order, as far as these limits on the totals allow."""

    @abstractmethod
    def to_sample(self, manifest: Manifest) -> Sample:
        """Of the answered tickets."""

    def run(self, manifest: Manifest, offers: Offers, starts: list[int]) -> Sample:
        settings, ended = manifest.settings, None
        rules = DESIGNS[settings.method].rules(self.ledger, settings, offers, starts)
        most_requests, most_tickets = settings.max_requests or sys.maxsize, sys.maxsize
        progress = None
        while True:
            try:
                next(rules)
            except StopIteration as end:
                ended = ended or end.value
            if settings.precision and (first := self.walk_start()) is not None:
                most_tickets = first + next_interim(manifest.looks)
            answered = self.answered
            self.answer_due(most_requests, most_tickets)
            if self.answered > answered:
                progress = None
                continue
            if ended and answered == self.progress()[0]:
                return self._finished(manifest, ended)
            if progress != (progress := self.progress()):
                continue
            if self.answered < most_tickets:
                return self._finished(manifest, "requests")
            look = interim_estimate(self.to_sample(manifest), next_interim(manifest.looks))
            manifest = replace(manifest, looks=(*manifest.looks, look))
            if is_precise(manifest.looks, settings):
                return self._finished(manifest, "precision")

    def _finished(self, manifest: Manifest, reason: StopReason) -> Sample:
        if not self.answered:
            raise InputError(
                "The first node costs more requests than are allowed. Raise max_requests."
            )
        sample = self.to_sample(manifest)
        stop = describe_stop(reason, manifest.settings, len(sample))
        manifest = replace(manifest, stop=stop, cost=Cost(requests=self.requests))
        return dataclasses.replace(sample, manifest=manifest)
