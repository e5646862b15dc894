#!/bin/sh
# PX4's start-up script finds this on the PATH, in place of its own, which names its commands.

. "$(dirname "$(command -v px4-param)")/px4-alias.sh"

# No file is selected for the parameters, so PX4 says that it cannot save them, and goes on. If one
# changed during a save, PX4 would wait for SIH's clock, and that for PX4, for ever.
alias param=_param
_param() {
	case $1 in
	select*) ;;
	*) px4-param --instance "$px4_instance" "$@" ;;
	esac
}
