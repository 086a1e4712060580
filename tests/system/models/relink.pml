/* The protocol of core/tb/link.idef, for one cross-page link that two harts run in different address
 * spaces while a third thread retires a target. Each WEAKEN_ macro takes one rule out. */

#define HARTS 2
#define JUMPS 2
#define NONE 0
#define OWNER 3 /* TBs 1 and 2 are the targets. */

bool jmp_lock[4];
bool isLive[4] = true;
bool isWithdrawn[4];
byte slot, target, link_resolving;
/* A hart's QASID is taken to be the number of the target that is right for it. */
byte qasid[HARTS];

inline lockBoth(a, b) {
#ifdef WEAKEN_TRY_LOCK
  atomic { !jmp_lock[a] -> jmp_lock[a] = true };
  if :: a != b -> atomic { !jmp_lock[b] -> jmp_lock[b] = true } :: else fi
#else
  do
  :: atomic { !jmp_lock[a] -> jmp_lock[a] = true };
     if
     :: a == b -> break
     :: atomic { a != b && !jmp_lock[b] -> jmp_lock[b] = true }; break
     :: a != b && jmp_lock[b] -> jmp_lock[a] = false
     fi
  od
#endif
}

inline releaseBoth(a, b) {
  jmp_lock[a] = false;
  if :: a != b -> jmp_lock[b] = false :: else fi
}

inline unlink(resolving) {
  do
  :: seen = target;
     other = (seen -> seen : OWNER);
     lockBoth(OWNER, other);
     isUnchanged = target == seen;
     if
     :: isUnchanged && seen != NONE ->
        slot = NONE;
#ifndef WEAKEN_CLEAR_CACHES
        qasid[0] = NONE;
        qasid[1] = NONE;
#endif
        target = NONE
     :: else
     fi;
     if :: isUnchanged -> link_resolving = link_resolving | resolving :: else fi;
     releaseBoth(OWNER, other);
     if :: isUnchanged -> break :: else fi
  od;
  atomic { seen = NONE; other = NONE; isUnchanged = false }
}

active [HARTS] proctype hart() {
  byte wanted, loaded, seen, other, jumps;
  bool isUnchanged, isChecked, wasWithdrawn;
  do
  :: jumps == JUMPS -> break
  :: else ->
     jumps++;
     if :: wanted = 1 :: wanted = 2 fi;
     wasWithdrawn = isWithdrawn[wanted];
#ifdef WEAKEN_LOAD_ORDER
     /* As the paper has it: asid_check, and then goto_tb reads the link. */
     isChecked = qasid[_pid] == wanted;
     loaded = slot;
#else
     loaded = slot;
     isChecked = qasid[_pid] == wanted;
#endif
     if
     :: loaded != NONE && isChecked -> assert(loaded == wanted && !wasWithdrawn)
     :: else ->
        /* asid_check_helper, for a target that the lookup has found. */
        if
        :: slot != wanted ->
           unlink(1 << _pid);
           lockBoth(OWNER, wanted);
           link_resolving = link_resolving & ~(1 << _pid);
           if
#ifdef WEAKEN_LIVE_CHECK
           :: link_resolving == 0 && target == NONE ->
#else
           :: link_resolving == 0 && target == NONE && isLive[wanted] ->
#endif
              target = wanted;
              slot = wanted
           :: else
           fi;
           releaseBoth(OWNER, wanted)
        :: else
        fi;
        qasid[_pid] = wanted;
#ifndef WEAKEN_RECHECK
        if :: slot != wanted -> qasid[_pid] = NONE :: else fi
#endif
     fi;
     atomic { wanted = NONE; loaded = NONE; isChecked = false; wasWithdrawn = false }
  od
}

/* withdraw, for target 1. */
active proctype retire() {
  byte seen, other;
  bool isUnchanged;
  atomic { !jmp_lock[1] -> jmp_lock[1] = true };
  isLive[1] = false;
  jmp_lock[1] = false;
  do :: target == 1 -> unlink(0) :: else -> break od;
  isWithdrawn[1] = true
}

/* A link that runs the other way, from target 2 to the owner, takes the same locks in the other order. */
active proctype linkBack() {
  lockBoth(2, OWNER);
  releaseBoth(2, OWNER)
}
