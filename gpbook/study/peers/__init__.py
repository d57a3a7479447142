"""Other Gaussian-process libraries, run on the same data as gpcore.

``python -m gpbook.study.peers`` makes the fits and stores them. ``load`` reads them back.
"""

from gpbook.study.peers.libraries import LIBRARIES, NOISY_PEERS, PEERS, TABLE1_PEERS
from gpbook.study.peers.records import best_peer_rmse, load

__all__ = ["LIBRARIES", "NOISY_PEERS", "PEERS", "TABLE1_PEERS", "best_peer_rmse", "load"]
