"""Turns each frame into a sample of one person."""

from concurrent.futures import ThreadPoolExecutor
from itertools import cycle

import cv2
import numpy as np

from appliance.capture.source import Frame
from appliance.common.arrays import Array
from appliance.common.process import give_way
from appliance.sample import Sample, Site, Skin, TrackedFace
from appliance.settings import Settings
from appliance.vision.background import BackgroundLight
from appliance.vision.models.bisenet import FaceParser
from appliance.vision.models.detectors import FaceDetector, Hand
from appliance.vision.skin.mask import SkinMask
from appliance.vision.skin.patches import face_width_px
from appliance.vision.skin.site_reader import SiteReader
from appliance.vision.torso import Movement, TorsoTracker
from appliance.vision.tracking.bystanders import Bystanders
from appliance.vision.tracking.face import FaceTracker, likeliest_patient
from appliance.vision.tracking.guide_oval import off_guide
from appliance.vision.tracking.hand_search import HandSearch
from appliance.vision.tracking.palm import PalmTracker
from appliance.vision.tracking.posture import PostureTracker

_DETECT_INTERVAL_S = 0.19  # about 5 a second: faster than any pulse
_STEADY_INTERVALS_S = (1.0, 2.2, 1.5, 2.4, 1.7, 2.1, 1.8)  # uneven, so they make no beat
_AS_IT_IS_FROM, _BURNT_OUT = 0.8, 235
_BYSTANDER_BELOW = 0.5  # of the largest face's width


class Observer:
    """Follows the face in the guide, or the one nearest to the point `face_at`."""

    def __init__(
        self,
        settings: Settings,
        parser: FaceParser | None = None,
        realtime: bool = False,
        face_at: Array | None = None,
    ) -> None:
        self._settings = settings
        self._parser = parser
        self._face_at = face_at
        self._worker = ThreadPoolExecutor(1, "bisenet", give_way) if parser and realtime else None
        self._face_detector = FaceDetector()
        self._hands = HandSearch()
        self._face: FaceTracker | None = None
        self._face_key = 0
        self._others = Bystanders(settings.regions)
        self._relit = False
        self.shown_share = 1.0  # of its brightness, for the picture on the screen
        self._palm = PalmTracker()
        self._posture, self._torso = PostureTracker(), TorsoTracker()
        self._room = BackgroundLight()
        self._last_image: Array | None = None
        self._detect_due_s = -np.inf
        self._steady_intervals_s = cycle(_STEADY_INTERVALS_S)
        self._faces_seen = 0
        self._stranger = self._too_near = False

    def observe(self, frame: Frame, want_palm: bool = False) -> Sample:
        image = self._same_size(frame.image)
        if self._last_image is not None and _identical(image, self._last_image):
            return Sample(frame.t_s, repeated=True)
        self._last_image = image
        if self._face and self._is_quiet(frame.t_s, self._face):
            self._face.reader.landmarks.extrapolate()
            torso = growth = None
        else:
            torso, growth = self._track(frame.t_s, image, want_palm)
        face, palm = self._readers().values()
        background, highlight = self._room.light(image)
        skin = face.read(frame.t_s, image) if face else None
        return Sample(
            frame.t_s,
            face=skin,
            palm=palm.read(frame.t_s, image) if palm else None,
            background=background,
            highlight=highlight,
            torso=torso,
            growth=growth,
            too_near=self._too_near,
            faces_seen=self._faces_seen,
            stranger=self._stranger,
            back_of_hand=self._palm.shows_back,
            key_frame=frame.key_frame,
            face_key=self._face_key,
            faces=self._faces(frame.t_s, image, skin) if self._others.followers else (),
        )

    def _is_quiet(self, t_s: float, face: FaceTracker) -> bool:
        """One face that hardly moves is tracked only as often as its chest."""
        alone = not (self._others.followers or self._palm.reader)
        slow = face.reader.landmarks.is_slow
        return t_s < self._torso.due_s and alone and slow and self._is_steady()

    def _track(self, t_s: float, image: Array, want_palm: bool) -> Movement:
        grey = cv2.cvtColor(image, cv2.COLOR_RGB2GRAY)
        for follower in self._followers().values():
            follower.follow(grey)
        self._palm.follow(grey)
        if want_palm:
            self._hands.watch(t_s, grey)
        restless = self._face is not None and self._faces_seen == 1 and self._face.needs_a_check
        if restless or t_s >= self._detect_due_s:
            self._detect(t_s, image, grey, want_palm)
            self._detect_due_s = t_s + next(self._steady_intervals_s)
        if not self._is_steady() or (want_palm and self._hands.is_due(t_s)):
            self._detect_due_s = min(self._detect_due_s, t_s + _DETECT_INTERVAL_S)
        face = self._readers()["face"]
        points = face.landmarks.points if face else None
        posture = None if self._stranger else self._posture.find(t_s, image, points, want_palm)
        self._too_near = posture is not None and posture.too_near(grey.shape)
        return self._torso.movement(t_s, grey, posture)

    def picture(self, site: Site) -> tuple[Array, Array] | None:
        """The newest frame, and a mask of the pixels that are read from `site`."""
        if (image := self._last_image) is None:
            return None
        reader = self._readers()[site]
        mask = reader.sampled_pixels(image.shape) if reader else np.zeros(image.shape[:2], bool)
        if self.shown_share < _AS_IT_IS_FROM:
            burnt_out = cv2.inRange(image, np.full(3, _BURNT_OUT), np.full(3, 255))  # stays white
            image = cv2.copyTo(image, burnt_out, cv2.convertScaleAbs(image, alpha=self.shown_share))
        return image, mask

    def turn_to(self, key: int) -> None:
        """Take another of the faces for the patient's."""
        if self._face and key in self._others.followers:
            self._face.reader.skin_mask = None
            self._face = self._others.exchange(key, self._face_key, self._face)
            self._face.reader.skin_mask = self._new_mask()
            self._face_key, self._torso = key, TorsoTracker()

    def in_view(self) -> tuple[Array, dict[Site, Array]]:
        """The newest frame, and the landmarks of each site in it."""
        assert self._last_image is not None
        readers = self._readers().items()
        return self._last_image, {site: each.landmarks.points for site, each in readers if each}

    def skin_level(self, site: Site) -> float | None:
        return reader.skin_level() if (reader := self._readers()[site]) else None

    def exposure_changed(self, settled: bool) -> None:
        self._relit = True
        if settled:
            self._room.start_again()
            readers = [follower.reader for follower in self._followers().values()]
            for reader in filter(None, (*readers, self._palm.reader)):
                reader.lay_out_again()

    def _followers(self) -> dict[int, FaceTracker]:
        return ({self._face_key: self._face} if self._face else {}) | self._others.followers

    def _faces(self, t_s: float, image: Array, patients: Skin | None) -> tuple[TrackedFace, ...]:
        faces = []
        for key, follower in self._followers().items():
            own = follower is self._face
            if follower.present and (skin := patients if own else follower.reader.read(t_s, image)):
                in_guide = off_guide(follower.reader.landmarks.points, image.shape) <= 1
                faces.append(TrackedFace(key, skin, in_guide, follower.liveness.still_s))
        return tuple(faces)

    def _readers(self) -> dict[Site, SiteReader | None]:
        return {
            "face": self._face.reader if self._face and self._face.present else None,
            "palm": None if self._palm.shows_back else self._palm.reader,
        }

    def close(self) -> None:
        if self._worker:
            self._worker.shutdown(cancel_futures=True)
        self._face_detector.close()
        self._posture.close()
        self._hands.close()

    def _same_size(self, image: Array) -> Array:
        # Browsers change the resolution in the middle of a recording.
        if self._last_image is None or image.shape == self._last_image.shape:
            return image
        return cv2.resize(image, self._last_image.shape[1::-1], interpolation=cv2.INTER_AREA)

    def _is_steady(self) -> bool:
        return bool(self._face and self._face.steady and self._faces_seen == 1 and not self._relit)

    def _detect(self, t_s: float, image: Array, grey: Array, want_palm: bool) -> None:
        every_face = self._face_detector.detect(image)
        faces = self._without_pictures(every_face)
        widths_px = [face_width_px(face) for face in faces]
        self._faces_seen = sum(width >= _BYSTANDER_BELOW * max(widths_px) for width in widths_px)
        relit, self._relit = self._relit, False
        if self._face:
            self._face.check(grey, faces, relit)
        elif faces:
            self._face = self._lock_on(faces, grey)
        if self._face and self._face_at is None:
            # The detector may find one face twice.
            others = [face for face in every_face if self._face.reader.nearest([face]) is None]
            self._others.check(t_s, grey, others, relit)
            for follower in self._followers().values():
                if follower.present and self._others.followers:
                    follower.liveness.look(t_s, grey, follower.reader.landmarks.points)
        hands = []
        if want_palm and self._hands.is_due(t_s):
            hands = self._hands.find(t_s, image)
            self._palm.check(grey, [hand for hand in hands if self._is_patients(hand, faces)])
        hand_points = [hand.points for hand in hands]
        # A hand in front of the face changes its look, too.
        hidden = any(_overlap(hand, face) for hand in hand_points for face in faces)
        self._stranger = self._face is not None and self._face.replaced and not hidden
        if faces or hands:
            self._room.keep_clear_of(faces + hand_points, image.shape)

    def _without_pictures(self, faces: list[Array]) -> list[Array]:
        pictures = [each for each in self._others.followers.values() if each.seems_a_picture]
        return [
            face for face in faces if all(each.reader.nearest([face]) is None for each in pictures)
        ]

    def _is_patients(self, hand: Hand, faces: list[Array]) -> bool:
        """A hand belongs to the face that is nearest across the picture."""
        if self._face is None or not faces:
            return True
        owner = min(faces, key=lambda face: abs(face[:, 0].mean() - hand.points[:, 0].mean()))
        return self._face.reader.nearest([owner]) is not None

    def _lock_on(self, faces: list[Array], grey: Array) -> FaceTracker | None:
        if (place := self._face_at) is None:
            face = likeliest_patient(faces, grey.shape)
        else:
            face = min(faces, key=lambda face: float(np.linalg.norm(face.mean(axis=0) - place)))
            if np.linalg.norm(face.mean(axis=0) - place) > face_width_px(face) / 2:
                return None
        return FaceTracker(face, grey, self._settings.regions, self._new_mask())

    def _new_mask(self) -> SkinMask | None:
        interval_s = self._settings.vision.mask_interval_s
        return SkinMask(self._parser, interval_s, self._worker) if self._parser else None


def _identical(first: Array, second: Array) -> bool:
    """One row nearly always settles it."""
    middle = len(first) // 2
    return first[middle].tobytes() == second[middle].tobytes() and np.array_equal(first, second)


def _overlap(first: Array, second: Array) -> bool:
    low = np.maximum(first.min(axis=0), second.min(axis=0))
    return bool((low < np.minimum(first.max(axis=0), second.max(axis=0))).all())
