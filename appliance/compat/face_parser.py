"""`load_parser`, which takes all the settings where `load_face_parser` takes those of vision."""

from appliance.settings import Settings
from appliance.vision.models.bisenet import FaceParser, load_face_parser


def load_parser(settings: Settings) -> FaceParser | None:
    return load_face_parser(settings.vision)
