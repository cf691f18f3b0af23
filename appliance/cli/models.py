"""Download the published BiSeNet weights, check them and show their licence."""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from appliance.vision import weights
from appliance.vision._manifest import manifest


def add_arguments(parser: ArgumentParser) -> None:
    parser.add_argument("--url", default=weights.PUBLISHED.url, help="a mirror of the same file")
    parser.add_argument("--to", type=Path, metavar="FILE", help="where to put them")
    parser.add_argument("--list", action="store_true", help="describe every model; fetch nothing")


def run(options: Namespace) -> int:
    if options.list:
        for name, model in manifest().items():
            print(name, *(f"  {key}: {value}" for key, value in model.items()), sep="\n")
        return 0
    path = options.to or weights.installed_path()
    print(weights.PUBLISHED.licence, flush=True)
    fetched = weights.install(replace(weights.PUBLISHED, url=options.url), path)
    print(f"{'Installed' if fetched else 'Already installed'}, checksum good: {path}")
    return 0
