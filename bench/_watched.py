"""The `stagedoor` command, watched from inside: `python -m bench._watched FILE serve ...`.

At exit FILE gets the names of the imported modules.
SIGUSR1 starts cProfile, and SIGUSR2 saves it as FILE.prof.
"""

import atexit
import cProfile
import signal
import sys
from pathlib import Path

from gateway.cli import main

if __name__ == "__main__":
    output, profile = Path(sys.argv.pop(1)), cProfile.Profile()
    atexit.register(lambda: output.write_text("\n".join(n for n, module in sys.modules.items() if module)))
    signal.signal(signal.SIGUSR1, lambda *_: profile.enable())
    signal.signal(signal.SIGUSR2, lambda *_: profile.dump_stats(f"{output}.prof"))
    main()
