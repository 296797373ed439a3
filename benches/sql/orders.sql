create table "order" as from facts('order.csv', ['customer', 'parcel', 'day']);
create table customer as from facts('customer.csv', ['id', 'region']);
create table depot as from facts('depot.csv', ['id', 'region']);
create table shipped as from facts('shipped.csv', ['parcel', 'depot']);

create view served_locally as
select distinct c.id as customer, d.id as depot from customer c, "order" o, shipped s, depot d
where o.customer = c.id and s.parcel = o.parcel and d.id = s.depot and d.region = c.region;
