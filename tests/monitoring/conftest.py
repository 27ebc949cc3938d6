import json

import pytest

from yure._monitoring.analysis import perform
from yure._monitoring.local import LocalPool
from yure._monitoring.tasks import Reply, Task


@pytest.fixture
def in_process(monkeypatch):
    """Do the workers' tasks in this process, which saves starting one. The list receives the tasks."""
    given = []

    def run(pool, tasks):
        given.extend(tasks)
        for number, task in enumerate(tasks):
            reply = perform(Task(**json.loads(json.dumps(task.model_dump()))))
            yield number, Reply(**json.loads(json.dumps(reply.model_dump())))

    monkeypatch.setattr(LocalPool, "run", run)
    return given
