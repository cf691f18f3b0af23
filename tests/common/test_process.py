import subprocess
import sys

SCRIPT = """
import sys
from appliance.common.process import without_modules

with without_modules("scipy.stats"):
    from scipy import signal
assert not [name for name in sys.modules if name.startswith("scipy.stats")]
print(len(signal.find_peaks_cwt([step * (64 - step) for step in range(65)], range(1, 10))))
assert "scipy.stats.distributions" in sys.modules
"""


def test_a_module_that_was_left_out_is_imported_when_its_function_is_called():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True)
    assert (done.returncode, done.stdout.split()) == (0, ["1"]), done.stderr
