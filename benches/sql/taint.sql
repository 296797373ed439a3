create table assign as from facts('assign.csv', ['target', 'origin']);
create table argument as from facts('argument.csv', ['site', 'slot', 'variable']);
create table parameter as from facts('parameter.csv', ['routine', 'slot', 'variable']);
create table callee as from facts('callee.csv', ['site', 'routine']);
create table store as from facts('store.csv', ['base', 'field', 'origin']);
create table "load" as from facts('load.csv', ['target', 'base', 'field']);
create table points as from facts('points.csv', ['variable', 'object']);
create table source as from facts('source.csv', ['variable']);
create table sink as from facts('sink.csv', ['variable']);
create table cleaned as from facts('cleaned.csv', ['variable']);

create table step as
select origin, target from assign
union
select a.variable, p.variable from argument a join callee using (site) join parameter p using (routine, slot)
union
select origin, target
from (select origin, field, object from store join points on variable = base)
join (select target, field, object from "load" join points on variable = base) using (field, object);

-- The recursion starts from the sources.
create view leak as
with recursive flows(origin, target) as (
    select origin, target from step where origin in (from source)
    union
    select f.origin, s.target from flows f join step s on s.origin = f.target where f.target not in (from cleaned)
)
from flows where target in (from sink);
