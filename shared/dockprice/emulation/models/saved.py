"""The base of all that emulation stores. It is JSON, so loading it runs no code."""

from pydantic import BaseModel, ConfigDict


class Saved(BaseModel):
    model_config = ConfigDict(frozen=True, ser_json_bytes="base64", val_json_bytes="base64")
