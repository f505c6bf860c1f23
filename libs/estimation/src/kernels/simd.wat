;; Loops over one block of rows, two doubles at a time. Addresses and lengths are in bytes; lengths are positive.
;; After a change, `npx vitest run kernels -u` writes simd-binary.ts again.
(module
  (memory (export "memory") (import "rows" "memory") 1)

  ;; to = a × b
  (func (export "multiply") (param $to i32) (param $a i32) (param $b i32) (param $length i32)
    (local $i i32)
    (loop $rows
      (v128.store (i32.add (local.get $to) (local.get $i))
        (f64x2.mul
          (v128.load (i32.add (local.get $a) (local.get $i)))
          (v128.load (i32.add (local.get $b) (local.get $i)))))
      (br_if $rows (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 16))) (local.get $length)))))

  ;; to += factor × from
  (func (export "addScaled") (param $to i32) (param $from i32) (param $factor f64) (param $length i32)
    (local $end i32) (local $factors v128)
    (local.set $end (i32.add (local.get $to) (local.get $length)))
    (local.set $factors (f64x2.splat (local.get $factor)))
    (loop $rows
      (v128.store (local.get $to)
        (f64x2.add (v128.load (local.get $to)) (f64x2.mul (local.get $factors) (v128.load (local.get $from)))))
      (local.set $from (i32.add (local.get $from) (i32.const 16)))
      (br_if $rows (i32.lt_u (local.tee $to (i32.add (local.get $to) (i32.const 16))) (local.get $end)))))

  ;; The same for four columns at once.
  (func (export "addFourScaled") (param $to i32) (param $a i32) (param $b i32) (param $c i32) (param $d i32)
    (param $ofA f64) (param $ofB f64) (param $ofC f64) (param $ofD f64) (param $length i32)
    (local $i i32) (local $fa v128) (local $fb v128) (local $fc v128) (local $fd v128)
    (local.set $fa (f64x2.splat (local.get $ofA)))
    (local.set $fb (f64x2.splat (local.get $ofB)))
    (local.set $fc (f64x2.splat (local.get $ofC)))
    (local.set $fd (f64x2.splat (local.get $ofD)))
    (loop $rows
      (i32.add (local.get $to) (local.get $i))
      (v128.load (i32.add (local.get $to) (local.get $i)))
      (f64x2.add (f64x2.mul (local.get $fa) (v128.load (i32.add (local.get $a) (local.get $i)))))
      (f64x2.add (f64x2.mul (local.get $fb) (v128.load (i32.add (local.get $b) (local.get $i)))))
      (f64x2.add (f64x2.mul (local.get $fc) (v128.load (i32.add (local.get $c) (local.get $i)))))
      (f64x2.add (f64x2.mul (local.get $fd) (v128.load (i32.add (local.get $d) (local.get $i)))))
      (v128.store)
      (br_if $rows (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 16))) (local.get $length)))))

  ;; The running sums of a Cox model, one row at a time. `status` has a byte for each row, by which they step from one event
  ;; to the next without a branch. Two sums go on from those in the cells at `totals`, one in each lane.
  ;; Slots are 16448 bytes apart.

  ;; From the last of `count` rows. At `row` is the risk. At `event` are the last event's scale, and two slots for
  ;; the scale times the sums of risk × `first` and of risk × `second`. It may write one cell before the first event.
  (func (export "sumBackwards")
    (param $row i32) (param $status i32) (param $count i32) (param $event i32) (param $totals i32)
    (param $first i32) (param $second i32)
    (local $sums v128) (local $scaled v128) (local $at i32)
    (local.set $sums (v128.load (local.get $totals)))
    (loop $rows
      (local.set $count (i32.sub (local.get $count) (i32.const 1)))
      (local.set $at (i32.shl (local.get $count) (i32.const 3)))
      (local.set $sums
        (f64x2.add (local.get $sums)
          (f64x2.mul (v128.load64_splat (i32.add (local.get $row) (local.get $at)))
            (v128.load64_lane 1 (i32.add (local.get $second) (local.get $at))
              (v128.load64_zero (i32.add (local.get $first) (local.get $at)))))))
      (local.set $scaled (f64x2.mul (local.get $sums) (v128.load64_splat (local.get $event))))
      (v128.store64_lane offset=16448 0 (local.get $event) (local.get $scaled))
      (v128.store64_lane offset=32896 1 (local.get $event) (local.get $scaled))
      (local.set $event
        (i32.sub (local.get $event) (i32.shl (i32.load8_u (i32.add (local.get $status) (local.get $count))) (i32.const 3))))
      (br_if $rows (local.get $count)))
    (v128.store (local.get $totals) (local.get $sums)))

  ;; From the first row. At `event` are two slots of increments. At `row` are the risk, and two slots for the risk times
  ;; the sums of the increments so far.
  (func (export "sumForwards")
    (param $row i32) (param $status i32) (param $count i32) (param $event i32) (param $totals i32)
    (local $sums v128) (local $scaled v128) (local $own i32) (local $end i32)
    (local.set $sums (v128.load (local.get $totals)))
    (local.set $end (i32.add (local.get $status) (local.get $count)))
    (loop $rows
      (local.set $own (i32.load8_u (local.get $status)))
      (local.set $sums
        (f64x2.add (local.get $sums)
          (v128.and (i32x4.splat (i32.sub (i32.const 0) (local.get $own)))
            (v128.load64_lane offset=16448 1 (local.get $event) (v128.load64_zero (local.get $event))))))
      (local.set $scaled (f64x2.mul (local.get $sums) (v128.load64_splat (local.get $row))))
      (v128.store64_lane offset=16448 0 (local.get $row) (local.get $scaled))
      (v128.store64_lane offset=32896 1 (local.get $row) (local.get $scaled))
      (local.set $event (i32.add (local.get $event) (i32.shl (local.get $own) (i32.const 3))))
      (local.set $row (i32.add (local.get $row) (i32.const 8)))
      (br_if $rows (i32.lt_u (local.tee $status (i32.add (local.get $status) (i32.const 1))) (local.get $end))))
    (v128.store (local.get $totals) (local.get $sums)))

  ;; From the first row. At `event` are the hazard and two columns' means. At `row` are the risk, two slots for the residuals
  ;; of `first` and `second`, and the expected events. Z gives its own event's Z − mean, less Z × expected, plus risk × the sum of hazard × mean so far.
  (func (export "scoreResiduals")
    (param $row i32) (param $status i32) (param $count i32) (param $event i32) (param $totals i32)
    (param $first i32) (param $second i32)
    (local $sums v128) (local $isEvent v128) (local $means v128) (local $z v128) (local $own i32) (local $end i32)
    (local.set $sums (v128.load (local.get $totals)))
    (local.set $end (i32.add (local.get $status) (local.get $count)))
    (loop $rows
      (local.set $own (i32.load8_u (local.get $status)))
      (local.set $isEvent (i32x4.splat (i32.sub (i32.const 0) (local.get $own))))
      (local.set $means
        (v128.load64_lane offset=32896 1 (local.get $event) (v128.load64_zero offset=16448 (local.get $event))))
      (local.set $z (v128.load64_lane 1 (local.get $second) (v128.load64_zero (local.get $first))))
      (local.set $first (i32.add (local.get $first) (i32.const 8)))
      (local.set $second (i32.add (local.get $second) (i32.const 8)))
      (local.set $sums
        (f64x2.add (local.get $sums)
          (v128.and (local.get $isEvent) (f64x2.mul (local.get $means) (v128.load64_splat (local.get $event))))))
      (local.set $z
        (f64x2.add (v128.and (local.get $isEvent) (f64x2.sub (local.get $z) (local.get $means)))
          (f64x2.sub (f64x2.mul (local.get $sums) (v128.load64_splat (local.get $row)))
            (f64x2.mul (local.get $z) (v128.load64_splat offset=49344 (local.get $row))))))
      (v128.store64_lane offset=16448 0 (local.get $row) (local.get $z))
      (v128.store64_lane offset=32896 1 (local.get $row) (local.get $z))
      (local.set $event (i32.add (local.get $event) (i32.shl (local.get $own) (i32.const 3))))
      (local.set $row (i32.add (local.get $row) (i32.const 8)))
      (br_if $rows (i32.lt_u (local.tee $status (i32.add (local.get $status) (i32.const 1))) (local.get $end))))
    (v128.store (local.get $totals) (local.get $sums)))

  ;; Adds the sums of products of two columns with four others, over their bytes from `i` to `end`, to two rows of four
  ;; cells. The eight running sums stay in registers, which they would not if a call added up their lanes.
  (func (export "addTile") (param $left0 i32) (param $left1 i32)
    (param $right0 i32) (param $right1 i32) (param $right2 i32) (param $right3 i32)
    (param $i i32) (param $end i32) (param $row0 i32) (param $row1 i32)
    (local $a v128) (local $b0 v128) (local $b1 v128) (local $b2 v128) (local $b3 v128)
    (local $s00 v128) (local $s01 v128) (local $s02 v128) (local $s03 v128)
    (local $s10 v128) (local $s11 v128) (local $s12 v128) (local $s13 v128)
    (loop $rows
      (local.set $b0 (v128.load (i32.add (local.get $right0) (local.get $i))))
      (local.set $b1 (v128.load (i32.add (local.get $right1) (local.get $i))))
      (local.set $b2 (v128.load (i32.add (local.get $right2) (local.get $i))))
      (local.set $b3 (v128.load (i32.add (local.get $right3) (local.get $i))))
      (local.set $a (v128.load (i32.add (local.get $left0) (local.get $i))))
      (local.set $s00 (f64x2.add (local.get $s00) (f64x2.mul (local.get $a) (local.get $b0))))
      (local.set $s01 (f64x2.add (local.get $s01) (f64x2.mul (local.get $a) (local.get $b1))))
      (local.set $s02 (f64x2.add (local.get $s02) (f64x2.mul (local.get $a) (local.get $b2))))
      (local.set $s03 (f64x2.add (local.get $s03) (f64x2.mul (local.get $a) (local.get $b3))))
      (local.set $a (v128.load (i32.add (local.get $left1) (local.get $i))))
      (local.set $s10 (f64x2.add (local.get $s10) (f64x2.mul (local.get $a) (local.get $b0))))
      (local.set $s11 (f64x2.add (local.get $s11) (f64x2.mul (local.get $a) (local.get $b1))))
      (local.set $s12 (f64x2.add (local.get $s12) (f64x2.mul (local.get $a) (local.get $b2))))
      (local.set $s13 (f64x2.add (local.get $s13) (f64x2.mul (local.get $a) (local.get $b3))))
      (br_if $rows (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 16))) (local.get $end))))
    (v128.store offset=0 (local.get $row0)
      (f64x2.add (v128.load offset=0 (local.get $row0))
        (f64x2.add (i8x16.shuffle 0 1 2 3 4 5 6 7 16 17 18 19 20 21 22 23 (local.get $s00) (local.get $s01))
          (i8x16.shuffle 8 9 10 11 12 13 14 15 24 25 26 27 28 29 30 31 (local.get $s00) (local.get $s01)))))
    (v128.store offset=16 (local.get $row0)
      (f64x2.add (v128.load offset=16 (local.get $row0))
        (f64x2.add (i8x16.shuffle 0 1 2 3 4 5 6 7 16 17 18 19 20 21 22 23 (local.get $s02) (local.get $s03))
          (i8x16.shuffle 8 9 10 11 12 13 14 15 24 25 26 27 28 29 30 31 (local.get $s02) (local.get $s03)))))
    (v128.store offset=0 (local.get $row1)
      (f64x2.add (v128.load offset=0 (local.get $row1))
        (f64x2.add (i8x16.shuffle 0 1 2 3 4 5 6 7 16 17 18 19 20 21 22 23 (local.get $s10) (local.get $s11))
          (i8x16.shuffle 8 9 10 11 12 13 14 15 24 25 26 27 28 29 30 31 (local.get $s10) (local.get $s11)))))
    (v128.store offset=16 (local.get $row1)
      (f64x2.add (v128.load offset=16 (local.get $row1))
        (f64x2.add (i8x16.shuffle 0 1 2 3 4 5 6 7 16 17 18 19 20 21 22 23 (local.get $s12) (local.get $s13))
          (i8x16.shuffle 8 9 10 11 12 13 14 15 24 25 26 27 28 29 30 31 (local.get $s12) (local.get $s13))))))

  ;; The same for two others, at a table's edge.
  (func (export "addHalfTile") (param $left0 i32) (param $left1 i32)
    (param $right0 i32) (param $right1 i32) (param $right2 i32) (param $right3 i32)
    (param $i i32) (param $end i32) (param $row0 i32) (param $row1 i32)
    (local $a v128) (local $b0 v128) (local $b1 v128)
    (local $s00 v128) (local $s01 v128)
    (local $s10 v128) (local $s11 v128)
    (loop $rows
      (local.set $b0 (v128.load (i32.add (local.get $right0) (local.get $i))))
      (local.set $b1 (v128.load (i32.add (local.get $right1) (local.get $i))))
      (local.set $a (v128.load (i32.add (local.get $left0) (local.get $i))))
      (local.set $s00 (f64x2.add (local.get $s00) (f64x2.mul (local.get $a) (local.get $b0))))
      (local.set $s01 (f64x2.add (local.get $s01) (f64x2.mul (local.get $a) (local.get $b1))))
      (local.set $a (v128.load (i32.add (local.get $left1) (local.get $i))))
      (local.set $s10 (f64x2.add (local.get $s10) (f64x2.mul (local.get $a) (local.get $b0))))
      (local.set $s11 (f64x2.add (local.get $s11) (f64x2.mul (local.get $a) (local.get $b1))))
      (br_if $rows (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 16))) (local.get $end))))
    (v128.store offset=0 (local.get $row0)
      (f64x2.add (v128.load offset=0 (local.get $row0))
        (f64x2.add (i8x16.shuffle 0 1 2 3 4 5 6 7 16 17 18 19 20 21 22 23 (local.get $s00) (local.get $s01))
          (i8x16.shuffle 8 9 10 11 12 13 14 15 24 25 26 27 28 29 30 31 (local.get $s00) (local.get $s01)))))
    (v128.store offset=0 (local.get $row1)
      (f64x2.add (v128.load offset=0 (local.get $row1))
        (f64x2.add (i8x16.shuffle 0 1 2 3 4 5 6 7 16 17 18 19 20 21 22 23 (local.get $s10) (local.get $s11))
          (i8x16.shuffle 8 9 10 11 12 13 14 15 24 25 26 27 28 29 30 31 (local.get $s10) (local.get $s11))))))

  ;; The same for one column with four others.
  (func (export "addRowTile") (param $left0 i32) (param $left1 i32)
    (param $right0 i32) (param $right1 i32) (param $right2 i32) (param $right3 i32)
    (param $i i32) (param $end i32) (param $row0 i32) (param $row1 i32)
    (local $a v128) (local $b0 v128) (local $b1 v128) (local $b2 v128) (local $b3 v128)
    (local $s00 v128) (local $s01 v128) (local $s02 v128) (local $s03 v128)
    (loop $rows
      (local.set $b0 (v128.load (i32.add (local.get $right0) (local.get $i))))
      (local.set $b1 (v128.load (i32.add (local.get $right1) (local.get $i))))
      (local.set $b2 (v128.load (i32.add (local.get $right2) (local.get $i))))
      (local.set $b3 (v128.load (i32.add (local.get $right3) (local.get $i))))
      (local.set $a (v128.load (i32.add (local.get $left0) (local.get $i))))
      (local.set $s00 (f64x2.add (local.get $s00) (f64x2.mul (local.get $a) (local.get $b0))))
      (local.set $s01 (f64x2.add (local.get $s01) (f64x2.mul (local.get $a) (local.get $b1))))
      (local.set $s02 (f64x2.add (local.get $s02) (f64x2.mul (local.get $a) (local.get $b2))))
      (local.set $s03 (f64x2.add (local.get $s03) (f64x2.mul (local.get $a) (local.get $b3))))
      (br_if $rows (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 16))) (local.get $end))))
    (v128.store offset=0 (local.get $row0)
      (f64x2.add (v128.load offset=0 (local.get $row0))
        (f64x2.add (i8x16.shuffle 0 1 2 3 4 5 6 7 16 17 18 19 20 21 22 23 (local.get $s00) (local.get $s01))
          (i8x16.shuffle 8 9 10 11 12 13 14 15 24 25 26 27 28 29 30 31 (local.get $s00) (local.get $s01)))))
    (v128.store offset=16 (local.get $row0)
      (f64x2.add (v128.load offset=16 (local.get $row0))
        (f64x2.add (i8x16.shuffle 0 1 2 3 4 5 6 7 16 17 18 19 20 21 22 23 (local.get $s02) (local.get $s03))
          (i8x16.shuffle 8 9 10 11 12 13 14 15 24 25 26 27 28 29 30 31 (local.get $s02) (local.get $s03))))))

  ;; exp in place, as 2^k × exp(r) with |r| ≤ log(2)/2, where the Taylor series to r^13 is exact to rounding.
  (func (export "exp") (param $at i32) (param $length i32)
    (local $end i32) (local $x v128) (local $k v128) (local $half v128) (local $r v128)
    (local $square v128) (local $fourth v128)
    (local.set $end (i32.add (local.get $at) (local.get $length)))
    (loop $rows
      ;; Beyond these limits the result is 0 or infinite anyway. NaN passes through.
      (local.set $x
        (f64x2.pmin (f64x2.pmax (v128.load (local.get $at)) (v128.const f64x2 -746 -746)) (v128.const f64x2 710 710)))
      (local.set $k (f64x2.nearest (f64x2.mul (local.get $x) (v128.const f64x2 1.4426950408889634 1.4426950408889634))))
      ;; log(2) is split so that k times its first part is exact.
      (local.set $r
        (f64x2.sub
          (f64x2.sub (local.get $x) (f64x2.mul (local.get $k) (v128.const f64x2 0.693145751953125 0.693145751953125)))
          (f64x2.mul (local.get $k) (v128.const f64x2 1.4286068203094173e-06 1.4286068203094173e-06))))
      (local.set $square (f64x2.mul (local.get $r) (local.get $r)))
      (local.set $fourth (f64x2.mul (local.get $square) (local.get $square)))
      (local.get $at)
      ;; Terms are summed in pairs and then in fours, so that few wait for each other.
      (f64x2.mul (local.get $r) (v128.const f64x2 1.6059043836821613e-10 1.6059043836821613e-10))
      (f64x2.add (v128.const f64x2 2.08767569878681e-09 2.08767569878681e-09))
      (f64x2.mul (local.get $square))
      (f64x2.mul (local.get $r) (v128.const f64x2 2.505210838544172e-08 2.505210838544172e-08))
      (f64x2.add (v128.const f64x2 2.755731922398589e-07 2.755731922398589e-07))
      (f64x2.add)
      (f64x2.mul (local.get $fourth))
      (f64x2.mul (local.get $r) (v128.const f64x2 2.7557319223985893e-06 2.7557319223985893e-06))
      (f64x2.add (v128.const f64x2 2.48015873015873e-05 2.48015873015873e-05))
      (f64x2.mul (local.get $square))
      (f64x2.mul (local.get $r) (v128.const f64x2 0.0001984126984126984 0.0001984126984126984))
      (f64x2.add (v128.const f64x2 0.001388888888888889 0.001388888888888889))
      (f64x2.add)
      (f64x2.add)
      (f64x2.mul (local.get $fourth))
      (f64x2.mul (local.get $r) (v128.const f64x2 0.008333333333333333 0.008333333333333333))
      (f64x2.add (v128.const f64x2 0.041666666666666664 0.041666666666666664))
      (f64x2.mul (local.get $square))
      (f64x2.mul (local.get $r) (v128.const f64x2 0.16666666666666666 0.16666666666666666))
      (f64x2.add (v128.const f64x2 0.5 0.5))
      (f64x2.add)
      (f64x2.add)
      (f64x2.add (f64x2.mul (local.get $square)) (local.get $r))
      (f64x2.add (v128.const f64x2 1 1))
      ;; 2^k comes in two halves, each in range. Adding 2^52 + 1023 leaves the biased exponent in the low bits.
      (local.set $half (f64x2.floor (f64x2.mul (local.get $k) (v128.const f64x2 0.5 0.5))))
      (f64x2.mul
        (i64x2.shl (f64x2.add (local.get $half) (v128.const f64x2 4503599627371519 4503599627371519)) (i32.const 52)))
      (f64x2.mul
        (i64x2.shl
          (f64x2.add (f64x2.sub (local.get $k) (local.get $half)) (v128.const f64x2 4503599627371519 4503599627371519))
          (i32.const 52)))
      (v128.store)
      (br_if $rows (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $end)))))

  ;; to = −|from|
  (func (export "negativeMagnitude") (param $to i32) (param $from i32) (param $length i32)
    (local $i i32)
    (loop $rows
      (v128.store (i32.add (local.get $to) (local.get $i))
        (f64x2.neg (f64x2.abs (v128.load (i32.add (local.get $from) (local.get $i))))))
      (br_if $rows (i32.lt_u (local.tee $i (i32.add (local.get $i) (i32.const 16))) (local.get $length)))))

  ;; Five neighbouring slots come in as η, exp(−|η|), y and two spare ones. They leave as η (y − [η > 0]), the
  ;; probability of the likelier outcome, y − μ, μ and μ (1 − μ). The log-likelihood is the first plus the log of the second.
  (func (export "logistic") (param $at i32) (param $length i32)
    (local $end i32) (local $eta v128) (local $y v128) (local $positive v128)
    (local $likelier v128) (local $other v128) (local $mean v128)
    (local.set $end (i32.add (local.get $at) (local.get $length)))
    (loop $rows
      (local.set $eta (v128.load (local.get $at)))
      (local.set $other (v128.load offset=16448 (local.get $at)))
      (local.set $y (v128.load offset=32896 (local.get $at)))
      (local.set $positive (f64x2.gt (local.get $eta) (v128.const f64x2 0 0)))
      (local.set $likelier (f64x2.div (v128.const f64x2 1 1) (f64x2.add (v128.const f64x2 1 1) (local.get $other))))
      (local.set $other (f64x2.mul (local.get $other) (local.get $likelier)))
      (local.set $mean (v128.bitselect (local.get $likelier) (local.get $other) (local.get $positive)))
      (v128.store (local.get $at)
        (f64x2.mul (local.get $eta) (f64x2.sub (local.get $y) (v128.and (local.get $positive) (v128.const f64x2 1 1)))))
      (v128.store offset=16448 (local.get $at) (local.get $likelier))
      (v128.store offset=32896 (local.get $at) (f64x2.sub (local.get $y) (local.get $mean)))
      (v128.store offset=49344 (local.get $at) (local.get $mean))
      (v128.store offset=65792 (local.get $at) (f64x2.mul (local.get $likelier) (local.get $other)))
      (br_if $rows (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $end)))))

  ;; Brings four cells up to date: the least value, the greatest, and the sums of distances from `origin` and of their squares.
  (func (export "describe") (param $at i32) (param $length i32) (param $origin f64) (param $cells i32)
    (local $end i32) (local $x v128) (local $origins v128)
    (local $least v128) (local $greatest v128) (local $sum v128) (local $squares v128)
    (local.set $end (i32.add (local.get $at) (local.get $length)))
    (local.set $origins (f64x2.splat (local.get $origin)))
    (local.set $least (v128.load64_splat (local.get $cells)))
    (local.set $greatest (v128.load64_splat offset=8 (local.get $cells)))
    (loop $rows
      (local.set $x (v128.load (local.get $at)))
      (local.set $least (f64x2.pmin (local.get $least) (local.get $x)))
      (local.set $greatest (f64x2.pmax (local.get $greatest) (local.get $x)))
      (local.set $x (f64x2.sub (local.get $x) (local.get $origins)))
      (local.set $sum (f64x2.add (local.get $sum) (local.get $x)))
      (local.set $squares (f64x2.add (local.get $squares) (f64x2.mul (local.get $x) (local.get $x))))
      (br_if $rows (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $end))))
    (f64.store (local.get $cells)
      (f64.min (f64x2.extract_lane 0 (local.get $least)) (f64x2.extract_lane 1 (local.get $least))))
    (f64.store offset=8 (local.get $cells)
      (f64.max (f64x2.extract_lane 0 (local.get $greatest)) (f64x2.extract_lane 1 (local.get $greatest))))
    (v128.store offset=16 (local.get $cells)
      (f64x2.add (v128.load offset=16 (local.get $cells))
        (f64x2.add (i8x16.shuffle 0 1 2 3 4 5 6 7 16 17 18 19 20 21 22 23 (local.get $sum) (local.get $squares))
          (i8x16.shuffle 8 9 10 11 12 13 14 15 24 25 26 27 28 29 30 31 (local.get $sum) (local.get $squares))))))

  (func (export "total") (param $at i32) (param $length i32) (result f64)
    (local $end i32) (local $pair v128)
    (local.set $end (i32.add (local.get $at) (local.get $length)))
    (loop $rows
      (local.set $pair (f64x2.add (local.get $pair) (v128.load (local.get $at))))
      (br_if $rows (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $end))))
    (f64.add (f64x2.extract_lane 0 (local.get $pair)) (f64x2.extract_lane 1 (local.get $pair))))

  (func (export "product") (param $at i32) (param $length i32) (result f64)
    (local $end i32) (local $pair v128)
    (local.set $end (i32.add (local.get $at) (local.get $length)))
    (local.set $pair (v128.const f64x2 1 1))
    (loop $rows
      (local.set $pair (f64x2.mul (local.get $pair) (v128.load (local.get $at))))
      (br_if $rows (i32.lt_u (local.tee $at (i32.add (local.get $at) (i32.const 16))) (local.get $end))))
    (f64.mul (f64x2.extract_lane 0 (local.get $pair)) (f64x2.extract_lane 1 (local.get $pair)))))
