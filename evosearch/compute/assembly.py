"""A job whose pieces run on several workers."""

from evosearch.training.job import Job, Outcome
from evosearch.training.pieces import divide, joined, piece


class Assembly:
    """Divides a job into at most so many `pieces`, and collects their outcomes."""

    def __init__(self, job: Job, most: int) -> None:
        self.suits_gpu, self._places = job.suits_gpu, divide(job, most)
        self.pieces = [piece(job, own) for own in self._places] if self._places[1:] else [job]
        self._outcomes: dict[Job, Outcome] = {}

    def add(self, job: Job, outcome: Outcome) -> Outcome | None:
        """Take a piece's outcome, and give the whole job's if it was the last."""
        self._outcomes[job] = outcome
        if len(self._outcomes) < len(self.pieces):
            return None
        if len(self.pieces) == 1:
            return outcome
        return joined(self._places, [self._outcomes[own] for own in self.pieces])
