import os
import signal
import subprocess
import sys
import threading
import time

import numpy as np
import pytest
import toys

import dsgejax as dj
from dsgejax.batches import _cluster

distributed = pytest.importorskip("distributed")


@pytest.mark.filterwarnings("ignore::dsgejax.DsgeWarning")
def test_a_killed_worker_loses_nothing(tmp_path):
    tables, options = [toys.series(seed) for seed in range(6)], dict(draws=30, warmup=30, chains=2, progress=False)
    local = dj.estimate_batch(toys.autoregression(), tables, **options)
    cluster = distributed.LocalCluster(n_workers=2, threads_per_worker=1, host="127.0.0.1", dashboard_address=None)
    with cluster, distributed.Client(cluster) as client:
        processes, killed = client.run(os.getpid), []

        def kill_a_busy_worker():
            while not killed and client.status == "running":
                for address, tasks in client.processing().items():
                    if not killed and any("work" in str(task) for task in tasks):
                        os.kill(processes[address], signal.SIGKILL)
                        killed.append(address)
                time.sleep(0.1)

        threading.Thread(target=kill_a_busy_worker, daemon=True).start()
        batch = dj.estimate_batch(toys.autoregression(), tables, client=client, checkpoint=tmp_path, **options)
    assert killed and len(list(tmp_path.iterdir())) == 6
    for key in range(6):
        np.testing.assert_array_equal(batch[key].values, local[key].values)


def test_the_files_beside_a_model_travel_with_it(tmp_path):
    (tmp_path / "blocks").mkdir()
    (tmp_path / "blocks" / "law.py").write_text("def motion(x, e, p):\n    return x.z - p.rho * x[-1].z - e.z")
    (tmp_path / "sibling.py").write_text("import blocks.law\nequations = lambda *a: {'z': blocks.law.motion(*a)}")
    (tmp_path / "model.py").write_text(
        "import dsgejax as dj, sibling\n"
        "model = dj.Model(lambda *a: sibling.equations(*a), variables='z', shocks='z', parameters={'rho': 0.5})"
    )
    packed = _cluster._pack(dj.load(tmp_path / "model.py"), _cluster._own_modules())
    worker = "import pickle, sys; print(pickle.load(sys.stdin.buffer).structure.columns)"
    done = subprocess.run([sys.executable, "-c", worker], input=packed, capture_output=True)
    assert b"z" in done.stdout, done.stderr
