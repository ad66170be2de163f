"""What hospitals' ledgers call the devices that the built-in procedures serve."""

import re
from collections.abc import Mapping

from medcal_tui.procedures.model import Procedure
from medcal_tui.workflow.jobs.detail_names import PARAMETER
from medcal_tui.workflow.text import folded

_PUMP = "(?:医用|微量|微量式|[单双三四多]通?道|智能|电子|[a-z]*channel)*"
_GAUGE = "(?:血压[计表]|sphygmomanometer)"
# Whole names, without spaces or hyphens: a fetal monitor or a CO2 incubator is another kind of device.
_NAMES: tuple[tuple[str, str, Mapping[str, str]], ...] = (
    ("(?:婴儿|新生儿)?辐射(?:保暖|抢救)?台|婴儿保暖台|(?:infant|baby)?radiantwarmer", "infant-warmer", {}),
    ("(?:infant|baby)warmer", "infant-warmer", {}),
    ("(?:婴儿|新生儿)(?:培养箱|保温箱|暖箱|温箱)|(?:infant|baby|neonatal)incubator", "infant-incubator", {}),
    ("(?:多参数|心电|病人|床旁|床边|便携式|转运)*监护仪", "patient-monitor", {}),
    ("(?:patient|bedside|multiparameter)+monitor", "patient-monitor", {}),
    (f"{_PUMP}(?:注射泵|推注泵|syringe(?:pump|driver))|微量泵", "syringe-infusion-pump", {"pump": "syringe"}),
    (f"{_PUMP}(?:输液泵|(?:volumetric|infusion)+pump)", "syringe-infusion-pump", {"pump": "infusion"}),
    (f"(?:台式|立式)?(?:水银|汞柱|mercury)式?{_GAUGE}", "manual-sphygmomanometer", {"type": "mercury"}),
    (f"(?:弹簧式|表式|无液|aneroid){_GAUGE}|血压表", "manual-sphygmomanometer", {"type": "aneroid"}),
    (f"(?:台式|立式|manual)?{_GAUGE}", "manual-sphygmomanometer", {}),
    ("(?:医用|药品|血液|超?低温)*(?:冰箱|冷藏箱|冷藏柜|冷冻箱|保存箱|恒温箱)", "temperature-chamber", {}),
    ("(?:medical|pharmacy|bloodbank)?(?:refrigerator|fridge|freezer)", "temperature-chamber", {}),
    ("temperaturechamber", "temperature-chamber", {}),
    ("红外乳腺(?:检查|诊断)仪", "infrared-mammary", {}),
    ("超声刀|超声(?:外科)?手术(?:刀|设备|系统)|ultrasonicscalpel", "ultrasonic-surgical", {}),
    ("超声内窥?镜", "ultrasonic-endoscope", {}),
    ("准分子激光(?:器|源|治疗机)|excimerlaser", "excimer-laser", {}),
)
_LONGEST = 60


def _meaning(name: str) -> tuple[str, Mapping[str, str]]:
    key = re.sub(r"[\s-]", "", folded(name))[:_LONGEST]
    return next(((id_, given) for form, id_, given in _NAMES if re.fullmatch(form, key)), ("", {}))


def procedure_named(name: str) -> str:
    """The id of the procedure for a device of this name, or nothing."""
    return _meaning(name)[0]


def said_by_name(procedure: Procedure, name: str) -> dict[str, str]:
    """The choices that the name makes, as details. An infusion pump's limits are not a syringe pump's."""
    meant, given = _meaning(name)
    offered = procedure.parameters if meant == procedure.id else {}
    return {PARAMETER.name(n): v for n, v in given.items() if n in offered and v in offered[n].choices}
