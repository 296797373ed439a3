create table triple as from facts('triple.csv', ['s', 'p', 'v']);

create view local_grandmentor as
select distinct a.s as a, c.s as c from triple a, triple m, triple n, triple c
where a.p = 'site' and m.p = 'mentor' and n.p = 'mentor' and c.p = 'site'
    and m.s = a.s and n.s = m.v and c.s = n.v and c.v = a.v;

create view peer as
select distinct a.s as a, b.s as b from triple a, triple b, triple c, triple d, triple e, triple f
where a.p = 'grade' and b.p = 'grade' and c.p = 'team' and d.p = 'team' and e.p = 'site' and f.p = 'site'
    and a.v = b.v and c.v = d.v and e.v = f.v and c.s = a.s and e.s = a.s and d.s = b.s and f.s = b.s;
