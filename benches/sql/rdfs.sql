create table stated as from facts('triple.csv', ['s', 'p', 'o']);

-- One pass through the rules in this order is enough, because the data says nothing about RDFS's own properties.
create table hierarchy as
with recursive above(s, p, o) as (
    from stated where p in ('subClassOf', 'subPropertyOf')
    union
    select a.s, a.p, t.o from above a join stated t on t.s = a.o and t.p = a.p
    where t.p in ('subClassOf', 'subPropertyOf')
)
from above;

create table link as
from stated where p not in ('type', 'subClassOf', 'subPropertyOf')
union
select t.s, h.o, t.o from stated t join hierarchy h on h.s = t.p and h.p = 'subPropertyOf';

create table typed as
with direct(s, o) as (
    select s, o from stated where p = 'type'
    union
    select l.s, d.o from link l join stated d on d.s = l.p and d.p = 'domain'
    union
    select l.o, r.o from link l join stated r on r.s = l.p and r.p = 'range'
)
from direct
union
select d.s, h.o from direct d join hierarchy h on h.s = d.o and h.p = 'subClassOf';

create view triple as from hierarchy union all from link union all select s, 'type', o from typed;

create view mutual as
select distinct xy.s, xy.o from link xy, link xz, link yz, typed x, typed y
where xy.p = 'p0' and xz.p = 'p1' and yz.p = 'p1' and x.o = 'c1' and y.o = 'c2'
    and x.s = xy.s and y.s = xy.o and xz.s = xy.s and yz.s = xy.o and xz.o = yz.o;
