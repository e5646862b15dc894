"""The PX4 parameters that the embedded autopilot has, at PX4's defaults.

As in PX4, the type is part of a parameter: an `int` cannot be set as a `float`.
"""

from types import MappingProxyType

DEFAULTS: MappingProxyType[str, int | float] = MappingProxyType(
    {
        "BAT_CRIT_THR": 0.07,
        "BAT_EMERGEN_THR": 0.05,
        "BAT_LOW_THR": 0.15,
        "COM_DISARM_LAND": 2.0,
        "COM_DISARM_PRFLT": 10.0,
        "COM_DLL_EXCEPT": 0,
        "COM_DL_LOSS_T": 10,
        "COM_FAIL_ACT_T": 5.0,
        "COM_LOW_BAT_ACT": 3,
        "GF_ACTION": 2,
        "GF_MAX_VER_DIST": 0.0,
        "MIS_TAKEOFF_ALT": 2.5,
        "MPC_ACC_HOR": 3.0,
        "MPC_JERK_AUTO": 4.0,
        "MPC_LAND_ALT1": 10.0,
        "MPC_LAND_ALT2": 5.0,
        "MPC_LAND_SPEED": 0.7,
        "MPC_TKO_SPEED": 1.5,
        "MPC_XY_CRUISE": 5.0,
        "MPC_XY_VEL_MAX": 12.0,
        "MPC_Z_V_AUTO_DN": 1.5,
        "MPC_Z_V_AUTO_UP": 3.0,
        "NAV_ACC_RAD": 2.0,
        "NAV_DLL_ACT": 0,
        "NAV_MC_ALT_RAD": 0.8,
        "RTL_CONE_ANG": 45,
        "RTL_MIN_DIST": 10.0,
        "RTL_RETURN_ALT": 30.0,
        "RTL_TYPE": 0,
        # These can be set and read back, but change nothing here.
        "COM_FLTT_LOW_ACT": 3,
        "COM_RCL_EXCEPT": 0,
        "COM_RC_IN_MODE": 1,
        "GF_MAX_HOR_DIST": 0.0,
        "GF_PREDICT": 0,
        "MIS_DIST_1WP": 10000.0,
        "MIS_TKO_LAND_REQ": 0,
        "NAV_RCL_ACT": 2,
        "NAV_TRAFF_AVOID": 1,
        "RTL_DESCEND_ALT": 10.0,
        "RTL_LAND_DELAY": 0.0,
        "SYS_HITL": 0,
    }
)
