"""The target's final models learn from the source's test windows, unless they are its people's."""

import numpy as np
import pytest

from evosearch.transfer.final import tested_folds as final_folds
from tests import support

PROTOCOLS = ["validation.group_by=subject", "validation.protocol=per-subject"]


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_a_final_model_learns_from_all_of_a_source_of_other_people(protocol):
    data = support.pair(protocol)
    for fold in final_folds(data):
        assert len(fold.source.train) == len(data.domains["source"])
        assert not len(fold.source.test)
    for fold in (*data.split.folds, *data.split.finals):
        assert not np.isin(fold.source.train, data.split.whole.source.test).any()


@pytest.mark.parametrize("protocol", PROTOCOLS)
def test_it_never_learns_from_the_tested_peoples_source_recordings(protocol):
    source = support.with_subjects(support.rhythms("s", subjects=9), lambda name: "t" + name[1:])
    data = support.pair(protocol, data=(source, support.rhythms("t")))
    for fold in final_folds(data):
        tested = set(data.domains["target"].subjects[fold.target.test])
        assert not tested & set(source.subjects[fold.source.train])
