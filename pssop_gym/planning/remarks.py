"""The sheets of a plan's workbook that speak of the plan: what to check, and what was read."""

from pssop_gym.output.tables import WARNINGS, Table
from pssop_gym.planning.descriptions import reading_table
from pssop_gym.planning.outcome import cautions
from pssop_gym.shop.instance import Instance
from pssop_gym.shop.schedule import Schedule


def remark_tables(instance: Instance, schedule: Schedule) -> list[Table]:
    tables = []
    if warnings := [(line,) for line in cautions(instance, schedule)]:
        tables.append(Table(WARNINGS, ["check this before you use the plan"], warnings))
    if reading := reading_table(instance):
        tables.append(reading)
    return tables
