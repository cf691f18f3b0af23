"""The samples of one site, as arrays."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from appliance.common.arrays import Array
from appliance.sample import Sample, Site, TorsoPart


@dataclass(frozen=True)
class Recording:
    t_s: Array
    regions: tuple[str, ...]
    colours: Array  # frames x patches x RGB
    pixels: Array  # for each patch, over the whole recording
    travel: Array | None = None
    background: Array | None = None
    key_frames_s: Array | None = None
    chest: Array | None = None  # how far it has sunk, in face widths

    @classmethod
    def of(cls, samples: Sequence[Sample], site: Site) -> "Recording":
        """Every sample must have skin at `site`."""
        skins = [getattr(sample, site) for sample in samples]
        backgrounds = [sample.background for sample in samples]
        return cls(
            np.array([sample.t_s for sample in samples]),
            skins[0].regions,
            np.array([skin.colours for skin in skins]),
            np.median([skin.pixels for skin in skins[:: 1 + len(skins) // 50]], axis=0),
            None if skins[0].travel is None else np.array([skin.travel for skin in skins]),
            None if any(colour is None for colour in backgrounds) else np.array(backgrounds),
            np.array([sample.t_s for sample in samples if sample.key_frame]),
            _chest(samples),
        )

    @property
    def colour(self) -> Array:
        """Frames x RGB, over all usable pixels."""
        return np.average(self.colours, axis=1, weights=self.pixels + 1e-9)

    def shares_by_region(self, region_weights: dict[str, float]) -> Array:
        """Each patch's share when its region has a fixed weight."""
        regions, pixels = np.array(self.regions), self.pixels + 1e-9
        totals = [pixels[regions == region].sum() + 1e-6 for region in regions]
        shares = pixels / totals * [region_weights.get(region, 1.0) for region in self.regions]
        return shares / shares.sum()


def _chest(samples: Sequence[Sample]) -> Array | None:
    moves = [(n, sample.torso) for n, sample in enumerate(samples) if sample.torso is not None]
    if not moves:
        return None
    places, torsos = zip(*moves, strict=True)
    steps = np.nan_to_num(np.array(torsos)[:, : TorsoPart.HEAD, 1]).mean(axis=1)
    return np.asarray(np.interp(np.arange(len(samples)), places, np.cumsum(steps)))
