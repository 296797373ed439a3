create table sale as from facts('sale.csv', ['id', 'shop', 'cents']);
create table shop as from facts('shop.csv', ['id']);

-- A table, since counting the rows of a view would not compute its aggregates.
create table totals as select shop, count(*) as sales, sum(cents) as revenue, max(cents) as largest from sale group by shop;

create view sales as select s.id, coalesce(t.sales, 0) from shop s left join totals t on t.shop = s.id;
create view revenue as select shop, revenue from totals;
create view largest as select shop, largest from totals;
