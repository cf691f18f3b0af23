"""Every setting, with its default and its limits. docs/settings.md describes them."""

import difflib
import os
import re
from pathlib import Path
from typing import Annotated, Any, Literal, get_origin
from urllib.parse import urlsplit

import platformdirs
from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from appliance import lenient_toml
from appliance.errors import InputError
from appliance.text import UNREADABLE, read_text

SYSTEM_FILE = Path("/etc/pulsekiosk/settings.toml")
ANY_SYSTEM = "*"
_QUOTED_NUMBER = re.compile(r"-?\d{1,9}(\.\d+)?")
_LOOPBACK = re.compile(r"localhost|::1|127(\.\d{1,3}){3}")

Mode = Literal["auto", "face", "palm"]
Method = Literal["adaptive", "pos", "chrom", "green", "ica", "brightness"]
Filter = Literal["bandpass", "savgol", "wavelet"]
Estimator = Literal["fft", "welch", "ridge"]
Region = Literal["skin", "forehead", "cheeks", "box"]
Provider = Literal["auto", "tensorrt", "cuda", "cpu"]
Number = Annotated[float, Field(strict=True)]
_Limits = tuple[int, int, int, int]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    @field_validator("*", mode="before")
    @classmethod
    def _as_it_was_meant(cls, value: Any, field: ValidationInfo) -> Any:
        if not isinstance(value, str):
            return value
        if UNREADABLE in value:
            raise ValueError("its letters cannot be read; save the file as UTF-8")
        declared, word = cls.model_fields[str(field.field_name)], value.strip().lower()
        if type(declared.default) in (int, float) and _QUOTED_NUMBER.fullmatch(word):
            return float(word) if "." in word else int(word)
        return word if get_origin(declared.annotation) is Literal else value


class CameraSettings(Section):
    width_px: int = Field(default=640, ge=320, le=3840)
    height_px: int = Field(default=480, ge=240, le=2160)
    fps: int = Field(default=30, ge=15, le=60)
    encoding: Literal["auto", "yuyv", "mjpeg"] = "auto"
    mains_hz: Literal[50, 60] = 50
    expose_for_skin: bool = True


class VisionSettings(Section):
    face_model: Path | None = None
    provider: Provider = "auto"
    engine_cache: Path = Field(default_factory=lambda: platformdirs.user_cache_path("pulsekiosk"))
    mask_interval_s: Number = Field(default=2.0, ge=0.2, le=30)


class SessionSettings(Section):
    mode: Mode = "auto"
    settle_s: Number = Field(default=4.0, ge=0, le=10)
    calibrate_s: Number = Field(default=5.0, ge=2, le=10)
    record_s: Number = Field(default=35.0, ge=15, le=120)
    extension: Number = Field(default=2.5, ge=1, le=2.5)
    palm_wait_s: Number = Field(default=30.0, ge=5, le=300)


class PulseSettings(Section):
    band_bpm: tuple[Number, Number] = (30.0, 220.0)
    method: Method = "adaptive"
    filter: Filter = "bandpass"
    estimator: Estimator = "ridge"

    @field_validator("band_bpm")
    @classmethod
    def _band_is_usable(cls, band_bpm: tuple[float, float]) -> tuple[float, float]:
        if not 30 <= band_bpm[0] <= band_bpm[1] - 10 <= 230:
            raise ValueError("must be LOW and HIGH between 30 and 240, at least 10 apart")
        return band_bpm

    @property
    def classic(self) -> bool:
        return (self.method, self.filter, self.estimator) != ("adaptive", "bandpass", "ridge")


class RegionShape(Section):
    weight: Number = Field(default=0.1, ge=0, le=100)
    size: Number = Field(default=1.0, ge=0.3, le=1.5)
    offset: tuple[
        Annotated[Number, Field(ge=-0.3, le=0.3)], Annotated[Number, Field(ge=-0.3, le=0.3)]
    ] = (0.0, 0.0)


class MainRegionShape(RegionShape):
    weight: Number = Field(default=0.8, ge=0, le=100)


class RegionSettings(Section):
    use: Region = "skin"
    weighting: Literal["pulse", "fixed"] = "pulse"
    forehead: MainRegionShape = MainRegionShape()
    left_cheek: RegionShape = RegionShape()
    right_cheek: RegionShape = RegionShape()
    box: MainRegionShape = MainRegionShape()

    def in_use(self) -> dict[str, RegionShape]:
        names = {
            "skin": ("forehead", "left_cheek", "right_cheek"),
            "forehead": ("forehead",),
            "cheeks": ("left_cheek", "right_cheek"),
            "box": ("box",),
        }[self.use]
        return {name: getattr(self, name) for name in names if getattr(self, name).weight > 0}

    def weights(self) -> dict[str, float]:
        return {name: shape.weight for name, shape in self.in_use().items()}


class KioskSettings(Section):
    source: str = "/dev/video0"
    port: int = Field(default=8080, ge=0, le=65535)
    supervised: bool = False
    form_idle_s: Number = Field(default=90.0, ge=3, le=900)
    result_s: Number = Field(default=60.0, ge=3, le=900)
    walk_away_s: Number = Field(default=5.0, ge=1, le=60)
    nurse_idle_s: Number = Field(default=120.0, ge=3, le=3600)
    id_pattern: str | None = Field(default=None, min_length=1)

    @field_validator("id_pattern")
    @classmethod
    def _is_a_pattern(cls, pattern: str | None) -> str | None:
        try:
            re.compile(pattern or "")
        except re.error as error:
            raise ValueError(f"is not a regular expression ({error.msg})") from error
        return pattern


class _AgeLimits(Section):
    """Each is: `now` up to, `soon` up to, `soon` from, `now` from."""

    @field_validator("*")
    @classmethod
    def _leave_a_normal_band(cls, limits: _Limits) -> _Limits:
        if not 0 <= limits[0] <= limits[1] < limits[2] - 1 < limits[3] <= 300:
            raise ValueError("must rise: now up to, soon up to, soon from, now from")
        return limits


class _PulseLimits(_AgeLimits):
    """Children: NICE NG51. From 12 years: NEWS2."""

    under_1: _Limits = (59, 59, 150, 160)
    age_1_to_2: _Limits = (59, 59, 140, 150)
    age_3_to_4: _Limits = (59, 59, 130, 140)
    age_5: _Limits = (59, 59, 120, 130)
    age_6_to_7: _Limits = (59, 59, 110, 120)
    age_8_to_11: _Limits = (59, 59, 105, 115)
    from_12: _Limits = (40, 50, 91, 131)


class _BreathingLimits(_AgeLimits):
    """NG51 has no lower limits, so children have the adult ones."""

    under_1: _Limits = (8, 11, 50, 60)
    age_1_to_2: _Limits = (8, 11, 40, 50)
    age_3_to_4: _Limits = (8, 11, 35, 40)
    age_5: _Limits = (8, 11, 24, 29)
    age_6_to_7: _Limits = (8, 11, 24, 27)
    age_8_to_11: _Limits = (8, 11, 22, 25)
    from_12: _Limits = (8, 11, 21, 25)


class UrgencySettings(Section):
    pause_s: Number = Field(default=3.0, ge=1.5, le=10)
    uneven_over_bpm: int = Field(default=110, ge=30, le=220)
    pulse_bpm: _PulseLimits = _PulseLimits()
    breaths_per_min: _BreathingLimits = _BreathingLimits()


class AlertSettings(Section):
    urls_file: Path | None = None
    repeat_s: Number = Field(default=120.0, ge=1, le=3600)
    chime_every_s: Number = Field(default=20.0, ge=3, le=600)


class RecordSettings(Section):
    folder: Path = Field(default_factory=lambda: platformdirs.user_data_path("pulsekiosk"))
    retention_days: int = Field(default=90, ge=1, le=36500, strict=True)


class ClinicSettings(Section):
    url: str | None = None
    patient_system: str | None = Field(default=None, min_length=1)
    kiosk_name: str = Field(default="pulsekiosk", min_length=1, max_length=100)
    hold_until_review: bool = False
    test_server: bool = False
    timeout_s: Number = Field(default=15.0, ge=0.1, le=120)
    fhir_way: Literal["auto", "full", "create_only"] = "auto"
    encounter: Literal["auto", "required", "none"] = "auto"
    performer: str | None = Field(default=None, pattern=r"^Practitioner/[A-Za-z0-9.-]{1,64}$")
    search_lag_s: Number = Field(default=60.0, ge=0, le=1800)
    allow_plain_mllp: bool = False
    receiving_application: str = Field(default="", max_length=20)
    receiving_facility: str = Field(default="", max_length=20)
    auth: Literal["none", "smart", "client_secret", "bearer", "basic"] = "none"
    user: str | None = Field(default=None, pattern=r"^[^:]+$")
    secret_file: Path | None = None
    token_url: str | None = None
    client_id: str | None = None
    key_id: str | None = None
    scope: str = "system/Patient.rs system/Observation.crus system/Device.crs"
    ca_file: Path | None = None
    certificate_file: Path | None = None
    certificate_key_file: Path | None = None

    @field_validator("url", "token_url")
    @classmethod
    def _is_a_safe_address(cls, url: str | None, field: ValidationInfo) -> str | None:
        if url is None:
            return None
        parts = urlsplit(url)
        is_hl7 = field.field_name == "url" and parts.scheme in ("mllp", "mllps")
        if (
            not (is_hl7 or parts.scheme in ("http", "https"))
            or not parts.hostname
            or parts.port == 0
        ):
            raise ValueError("must be an address that starts with https://, or mllps:// for HL7 v2")
        if is_hl7 and (parts.port is None or parts.path.strip("/")):
            raise ValueError(f"must be {parts.scheme}://HOST:PORT")
        if "@" in parts.netloc or parts.fragment or not re.fullmatch(r"[!-~]+", url):
            raise ValueError("must be a plain address, with no password in it")
        if parts.scheme == "http" and not _LOOPBACK.fullmatch(parts.hostname):
            raise ValueError("must use https; plain http is for loopback only")
        if field.field_name == "url" and parts.query:
            raise ValueError("must be the server's base address, with no '?'")
        return url.rstrip("/") if field.field_name == "url" else url

    @model_validator(mode="after")
    def _is_complete(self) -> "ClinicSettings":
        parts = urlsplit(self.url or "")
        remote = not _LOOPBACK.fullmatch(parts.hostname or "")
        if parts.scheme == "mllp" and remote and not self.allow_plain_mllp:
            raise ValueError("mllp:// is plain text; use mllps://, or set allow_plain_mllp = true")
        needed = ["patient_system"] if parts.scheme.startswith("http") else []
        needed += ["user"] if self.auth == "basic" else []
        needed += ["secret_file"] if self.auth != "none" else []
        needed += ["token_url", "client_id"] if self.auth in ("smart", "client_secret") else []
        needed += ["certificate_file"] if self.certificate_key_file else []
        if missing := [name for name in needed if not getattr(self, name)]:
            raise ValueError(f"{' and '.join(missing)} must be set too")
        return self


class BoardSettings(Section):
    button: str | None = None
    lamp: str | None = None
    fill_light: str | None = None
    nurse_call: str | None = None
    call_from_concern: int = Field(default=1, ge=1, le=3, strict=True)
    hot_c: Number = Field(default=80.0, ge=40, le=110)

    def lines(self) -> dict[str, str]:
        roles = ("button", "lamp", "fill_light", "nurse_call")
        return {role: getattr(self, role) for role in roles if getattr(self, role)}


class Settings(Section):
    camera: CameraSettings = CameraSettings()
    vision: VisionSettings = Field(default_factory=VisionSettings)
    session: SessionSettings = SessionSettings()
    pulse: PulseSettings = PulseSettings()
    regions: RegionSettings = RegionSettings()
    kiosk: KioskSettings = KioskSettings()
    records: RecordSettings = Field(default_factory=RecordSettings)
    clinic: ClinicSettings = ClinicSettings()
    board: BoardSettings = BoardSettings()
    urgency: UrgencySettings = UrgencySettings()
    alerts: AlertSettings = AlertSettings()

    @field_validator("regions")
    @classmethod
    def _a_region_is_on(cls, regions: RegionSettings) -> RegionSettings:
        if not regions.in_use():
            raise ValueError(f"every region of '{regions.use}' has weight 0")
        return regions

    def changed(self, **sections: dict[str, Any]) -> "Settings":
        """A validated copy. Values that are None stay as they were."""
        # A size that nobody named leaves the choice of mode to the camera's list.
        values = self.model_dump() | {"camera": self.camera.model_dump(exclude_unset=True)}
        for name, changes in sections.items():
            values[name] |= {key: value for key, value in changes.items() if value is not None}
        return _validate(values)


def load_settings(path: Path | None = None) -> Settings:
    """Read `path`, else $PULSEKIOSK_SETTINGS, else the system's file, else use the defaults."""
    if path is None and (named := os.environ.get("PULSEKIOSK_SETTINGS")):
        path = Path(named)
    if path is None and not SYSTEM_FILE.exists():
        return Settings()
    path = path or SYSTEM_FILE
    try:
        if path.is_file() and path.stat().st_size == 0:
            return Settings()
        return _validate(lenient_toml.loads(read_text(path, limit_mb=1)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def _validate(values: dict[str, Any]) -> Settings:
    try:
        return Settings.model_validate(values)
    except ValidationError as error:
        raise InputError("; ".join(map(_describe, error.errors()))) from error


def _describe(fault: Any) -> str:
    key = ".".join(part for part in fault["loc"] if isinstance(part, str))
    if fault["type"] == "extra_forbidden":
        close = difflib.get_close_matches(key.lower(), _keys(Settings().model_dump()), n=1)
        return f"unknown setting {key!r}" + (f" (did you mean {close[0]!r}?)" if close else "")
    problem = fault["msg"].removeprefix("Value error, ").replace("Input should", "should")
    hidden = isinstance(fault["input"], dict) or key.endswith("url")  # it may hold a password
    given = "" if hidden else f" = {fault['input']!r}"
    return f"{key}{given}: {problem}"


def _keys(values: dict[str, Any]) -> list[str]:
    keys = list(values)
    for name, value in values.items():
        if isinstance(value, dict):
            keys += [f"{name}.{key}" for key in _keys(value)]
    return keys
