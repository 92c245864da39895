"""What pima makes of each attribute in PyPSA's own tables. One that is in none of these lists gets a notice."""

from collections.abc import Iterator

from pima_core.formats.pypsa.components import Components

Attributes = dict[str, list[str]]  # by the kind of component


def _by_kind(**kinds: str) -> Attributes:
    return {kind: names.split() for kind, names in kinds.items()}


_UNIT = "name active p_nom p_nom_extendable p_min_pu p_max_pu marginal_cost"
_BRANCH = "name active bus0 bus1 type x r s_nom s_nom_extendable s_max_pu v_ang_max"
_EXPANSION = "{0}_nom_min {0}_nom_max capital_cost overnight_cost discount_rate fom_cost"

READ = _by_kind(  # modelled, refused, or named in a notice of their own
    buses="name v_nom carrier x y",
    loads="name active bus p_set sign",
    generators=f"{_UNIT} bus carrier p_set sign marginal_cost_quadratic committable start_up_cost shut_down_cost "
    "stand_by_cost min_up_time min_down_time up_time_before down_time_before ramp_limit_up ramp_limit_down",
    storage_units="name active p_nom p_nom_extendable p_min_pu p_max_pu bus sign max_hours efficiency_store "
    "efficiency_dispatch state_of_charge_initial cyclic_state_of_charge",
    links=f"{_UNIT} bus0 bus1 p_set efficiency marginal_cost_quadratic delay",
    lines=f"{_BRANCH} carrier",
    transformers=f"{_BRANCH} tap_ratio phase_shift",
    shunt_impedances="name active bus",
)
READ_IN_A_STUDY = _by_kind(generators="ramp_limit_start_up ramp_limit_shut_down", storage_units="inflow")
READ_IN_ONE_HOUR = _by_kind(
    storage_units="marginal_cost marginal_cost_storage spill_cost inflow standing_loss p_set p_dispatch_set "
    "p_store_set state_of_charge_set"
)
# PyPSA itself applies these on loading, to a standard type or in an investment period. They do nothing otherwise.
APPLIED_BY_PYPSA = _by_kind(
    generators="build_year lifetime",
    storage_units="build_year lifetime",
    links="build_year lifetime",
    lines="build_year lifetime length num_parallel",
    transformers="build_year lifetime num_parallel tap_side tap_position g b",
)
# Nor do these change PyPSA's dispatch, except through what has a notice anyway: expansion and global constraints.
WITHOUT_EFFECT = _by_kind(
    buses="type unit location v_mag_pu_set v_mag_pu_min v_mag_pu_max",
    loads="carrier type q_set",
    generators=f"{_EXPANSION.format('p')} control type q_set efficiency weight",
    storage_units=f"{_EXPANSION.format('p')} p_nom_mod control type q_set carrier",
    links=f"{_EXPANSION.format('p')} type carrier length terrain_factor cyclic_delay",
    lines=f"{_EXPANSION.format('s')} s_nom_mod g b terrain_factor v_ang_min",
    transformers=f"{_EXPANSION.format('s')} s_nom_mod v_ang_min",
    shunt_impedances="b sign",
)


def inputs(components: Components) -> list[str]:
    """The attributes that PyPSA takes from its user, as against its results."""
    defaults = components.defaults
    return [str(name) for name in defaults.index[defaults["status"].str.startswith("Input")]]


def ignored(components: Components, *, one_hour: bool) -> Iterator[str]:
    """A notice for each attribute that pima does not read, and that is not at its default."""
    tables = (READ, APPLIED_BY_PYPSA, WITHOUT_EFFECT, READ_IN_ONE_HOUR if one_hour else READ_IN_A_STUDY)
    known = {attribute for table in tables for attribute in table.get(components.kind, ())}
    for attribute in inputs(components):
        if attribute not in known and (names := components.listed(components.differs(attribute))):
            yield f"ignored {attribute} of {names}"
