create table event as from facts('event.csv', ['id', 'time']);
create table "window" as from facts('window.csv', ['id', 'start', 'stop']);

create view during as
select e.id as event, w.id as "window" from event e, "window" w where w.start <= e.time and e.time < w.stop;
