import os
import signal
import threading
import time

import cloudpickle
import numpy as np
import pytest
import toys

import dsgejax as dj

distributed = pytest.importorskip("distributed")


@pytest.mark.filterwarnings("ignore::dsgejax.DsgeWarning")
def test_a_killed_worker_loses_nothing(tmp_path):
    cloudpickle.register_pickle_by_value(toys)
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
