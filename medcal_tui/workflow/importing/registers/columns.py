"""Which detail of a register each column of a file holds."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from medcal_tui.i18n import LANGUAGES, Refusal, describe, speaking
from medcal_tui.metrology.numbers import narrow
from medcal_tui.procedures.layout import suggestion
from medcal_tui.workflow.importing.sheets import MAX_HEADING, heading_key, misspelling_of
from medcal_tui.workflow.jobs.details import Detail
from medcal_tui.workflow.registers.kinds import DEVICES, STANDARDS
from medcal_tui.workflow.registers.standards import CERTIFICATE

DETAILS: dict[str, dict[str, Detail]] = {
    DEVICES.kind: DEVICES.details,
    STANDARDS.kind: STANDARDS.details | CERTIFICATE,
}
# Besides each detail's name and labels. Not 编号 or "No.": those are as often a row's or an asset's number.
_OTHER_NAMES = {
    "serial": "serial number|serial no|s/n|sn|出厂编号|序列号|出厂序列号|产品编号|机身号",
    "name": "equipment|instrument|名称|设备名称|仪器名称|器具名称|标准器名称|被校设备|测量标准",
    "model": "type|model/type|型号|型号规格|规格型号|型号/规格",
    "maker": "manufacturer|make|制造厂|制造商|制造单位|生产厂家|生产厂商|厂家",
    "customer": "client|hospital|owner|委托单位|客户|送校单位|使用单位|医院",
    "place": "location|ward|department|地点|科室|使用科室|存放地点",
    "interval": "calibration interval|周期|校准周期|复校间隔|复校时间间隔",
    "number": "certificate|certificate no|证书编号|证书号|校准证书编号",
    "issuer": "issued by|calibrated by|溯源机构|校准机构|检定机构|发证机构",
    "date": "calibration date|calibrated|校准日期|检定日期",
    "valid_until": "due|due date|expiry|expiry date|expires|有效期至|有效期|有效日期|证书有效期|到期日期",
    "range": "measurement range|测量范围|量程",
    "mpe": "maximum permissible error|最大允许误差|允许误差",
    "U": "uncertainty|expanded uncertainty|不确定度|扩展不确定度",
    "k": "coverage factor|包含因子",
    "corrections": "correction|修正值",
}
# Certificates head one column for all three, as in 不确定度/准确度等级/最大允许误差.
_ACCURACY = re.compile(r"(?=.*(?:不确定度|uncertainty))(?=.*(?:允许误差|mpe))")
_QUALIFIED = re.compile(r"(.+?) *(?:[(\[]([^()\[\]]*)[)\]]|/([^/]+))")


class Meaning(NamedTuple):
    detail: Detail
    unit: str = ""  # or whatever else stands in brackets after the name
    exact: bool = True  # False for one of the other names
    mixed: bool = False  # each cell says whether it is an MPE or a U


class RegisterHeadings:
    """`chosen` maps headings to details by name, or to "" to ignore them."""

    def __init__(self, kind: str, chosen: Mapping[str, str]) -> None:
        self.details = DETAILS[kind]
        self._names = {
            heading_key(other): Meaning(detail, exact=False)
            for name, detail in self.details.items()
            for other in _OTHER_NAMES.get(name, name).split("|")
        }
        for code in LANGUAGES:
            with speaking(code):
                self._names |= {heading_key(describe(d.label)): Meaning(d) for d in self.details.values()}
        self._names |= {heading_key(name): Meaning(detail) for name, detail in self.details.items()}
        for name in filter(None, chosen.values()):
            if name not in self.details:
                hint = suggestion(name, self.details)
                raise Refusal("There is no detail “{name}”. {hint}", name=name, hint=hint)
        self.chosen = {heading_key(heading): name for heading, name in chosen.items()}

    def match(self, heading: str) -> Meaning | None:
        if len(heading) > MAX_HEADING:
            return None
        key, parts = heading_key(heading), _QUALIFIED.fullmatch(" ".join(narrow(heading).split()))
        unit = (parts[2] or parts[3] or "").strip() if parts else ""
        if key in self.chosen:
            return Meaning(self.details[self.chosen[key]], unit) if self.chosen[key] else None
        found = self._names.get(key)
        if not found and "mpe" in self.details and _ACCURACY.match(key):
            found = Meaning(self.details["mpe"], exact=False, mixed=True)
        if not found and parts and (found := self._names.get(heading_key(parts[1]))):
            found = found._replace(unit=unit)
        return None if found and found.detail.name in self.chosen.values() else found

    def is_heading(self, cell: str) -> bool:
        return self.match(cell) is not None

    def misspelt(self, heading: str, taken: set[str]) -> str | None:
        if heading_key(heading) in self.chosen:
            return None
        free = {key: one.detail.name for key, one in self._names.items() if one.detail.name not in taken}
        key = misspelling_of(heading, free)
        return key and free[key]
