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
# Where a file has two of one detail's, the earlier here is read.
_OTHER_NAMES = {
    "serial": "serial number|serial no|s/n|sn|出厂编号|序列号|出厂序列号|产品编号|机身号|serial #|ser no"
    "|出厂号|出厂编码|设备序列号|产品序列号|机身编号|sn号|sn码",
    "asset": "asset number|asset no|asset id|asset tag|asset #|资产编号|固定资产编号|资产编码|固定资产编码"
    "|资产号|固定资产号|inventory number|inventory no|院内编号|管理编号|设备编号|equipment id|equipment no"
    "|control number",
    "name": "equipment|instrument|名称|设备名称|仪器名称|器具名称|标准器名称|被校设备|测量标准|仪器设备名称"
    "|计量器具名称|医疗设备名称|计量标准器名称|标准名称|资产名称|equipment name|instrument name|device",
    "model": "型号|型号规格|规格型号|model/type|type|设备型号|仪器型号|产品型号|model no|model number"
    "|model #|规格",
    "maker": "manufacturer|make|制造厂|制造商|制造单位|生产厂家|生产厂商|厂家|制造厂家|制造厂商|生产厂"
    "|生产商|生产企业|厂商|品牌|mfr|brand",
    "customer": "client|hospital|owner|委托单位|客户|送校单位|使用单位|医院|送检单位|委托方|客户名称"
    "|医院名称|单位名称",
    "place": "location|ward|department|地点|科室|使用科室|存放地点|使用部门|所在科室|所属科室|科室名称|部门"
    "|使用地点|安装地点|放置地点|存放位置|病区|dept",
    "interval": "calibration interval|周期|校准周期|复校间隔|复校时间间隔|检定周期|检定校准周期"
    "|校准检定周期|计量周期|溯源周期|检校周期|校准间隔|cal interval",
    "number": "certificate|certificate no|证书编号|证书号|校准证书编号|检定证书编号|检定校准证书编号"
    "|检定校准证书号|cert no",
    "issuer": "issued by|calibrated by|溯源机构|校准机构|检定机构|发证机构|检定校准机构|检定单位|校准单位"
    "|检定校准单位|溯源单位",
    "date": "calibration date|calibrated|校准日期|检定日期|检定校准日期|校准检定日期|溯源日期|上次检定日期"
    "|上次校准日期|最近检定日期|最近校准日期|cal date|last calibration",
    "valid_until": "due|due date|expiry|expiry date|expires|有效期至|有效期|有效日期|证书有效期|到期日期"
    "|证书有效期至|下次检定日期|下次校准日期|下次检定校准日期|cal due|next calibration",
    "range": "measurement range|测量范围|量程",
    "mpe": "maximum permissible error|最大允许误差|允许误差",
    "accuracy_class": "class|accuracy class|准确度等级|精度等级",
    "U": "uncertainty|expanded uncertainty|不确定度|扩展不确定度|测量不确定度|urel|相对扩展不确定度"
    "|相对不确定度|relative uncertainty|u95|u99",
    "k": "coverage factor|包含因子",
    "corrections": "correction|修正值|corrections by channel|各通道修正值",
}
# Certificates head one column for all three, as in 不确定度/准确度等级/最大允许误差.
_ACCURACY = re.compile(r"(?=.*(?:不确定度|uncertainty))(?=.*(?:允许误差|mpe))")
_QUALIFIED = re.compile(r"(.+?) *(?:[(\[]([^()\[\]]*)[)\]]|/([^/]+))")


class Meaning(NamedTuple):
    detail: Detail
    unit: str = ""  # or whatever else stands in brackets after the name
    rank: int = 0  # from 1 for the other names
    symbol: str = ""  # what a heading says of U, as `Urel` and `U95` do
    mixed: bool = False  # each cell says whether it is an MPE or a U


def _key(heading: str) -> str:
    return heading_key(heading).replace("/", "")


def _symbol(heading: str) -> str:
    return "Urel" if re.search("rel|相对", heading) else heading.upper() if heading[1:].isdigit() else ""


class RegisterHeadings:
    """`chosen` maps headings to details by name, or to "" to ignore them."""

    def __init__(self, kind: str, chosen: Mapping[str, str]) -> None:
        self.details = DETAILS[kind]
        self._names = {
            _key(other): Meaning(detail, rank=rank, symbol=_symbol(other) if name == "U" else "")
            for name, detail in self.details.items()
            for rank, other in enumerate(_OTHER_NAMES.get(name, name).split("|"), 1)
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
        found = self._names.get(key) or self._names.get(_key(heading))
        if not found and "mpe" in self.details and _ACCURACY.match(key):
            found = Meaning(self.details["mpe"], rank=1, mixed=True)
        if not found and parts and (found := self._names.get(_key(parts[1]))):
            found = found._replace(unit=unit)
        if not found and (both := re.fullmatch(r"([\u4e00-\u9fff]+)([a-z]+)", key)):  # in two languages
            one, other = (self._names.get(part) for part in both.groups())
            found = one if one and other and one.detail is other.detail else None
        return None if found and found.detail.name in self.chosen.values() else found

    def is_heading(self, cell: str) -> bool:
        return self.match(cell) is not None

    def misspelt(self, heading: str, taken: set[str]) -> str | None:
        if heading_key(heading) in self.chosen:
            return None
        free = {key: one.detail.name for key, one in self._names.items() if one.detail.name not in taken}
        key = misspelling_of(heading, free)
        return key and free[key]
