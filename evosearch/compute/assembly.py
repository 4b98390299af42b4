"""A job whose pieces run on several workers."""

from evosearch.training.job import Job, Outcome
from evosearch.training.pieces import divide, joined, piece

JOBS_A_WORKER = 2  # the one that it runs, and one that is ready for it
MANY_JOBS = 16


def most_pieces(workers: int, jobs: int) -> int:
    """Say how far to divide a job, beside so many. Pieces cost the driver as much as jobs do."""
    return 1 if workers == 1 or jobs > max(MANY_JOBS, workers / 2) else JOBS_A_WORKER * workers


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
