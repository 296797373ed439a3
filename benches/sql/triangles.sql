create table edge as from facts('edge.csv', ['source', 'target']);

create view triangle as
select x.source as a, y.source as b, z.source as c from edge x, edge y, edge z
where x.target = y.source and y.target = z.source and z.target = x.source;
