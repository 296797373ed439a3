create table uses as from facts('uses.csv', ['assembly', 'part', 'quantity']);
create table product as from facts('product.csv', ['part']);
create table supplies as from facts('supplies.csv', ['supplier', 'part', 'price']);
create table recalled as from facts('recalled.csv', ['supplier']);

-- The recursion climbs from the recalled parts.
create table affected as
with recursive
    offer as (from supplies semi join recalled using (supplier)),
    chosen as (
        select supplier, part from offer
        except
        select o.supplier, o.part from offer o, supplies s
        where s.part = o.part and s.price < o.price and s.supplier != o.supplier
    ),
    holds(assembly, part) as (
        select assembly, part from uses semi join chosen using (part)
        union
        select u.assembly, h.part from holds h join uses u on u.part = h.assembly
    )
select h.assembly, h.part from holds h join product p on p.part = h.assembly;

create view stopped as
select distinct assembly from affected
where part not in (select part from supplies group by part having min(supplier) != max(supplier));
