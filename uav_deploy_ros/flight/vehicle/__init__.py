"""The logic of one bridge: what one vehicle is told, and how telemetry confirms it."""
