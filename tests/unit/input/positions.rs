use super::*;
use crate::input::text;

#[test]
fn positions_are_read_as_people_save_them() {
    let saved = [
        "x,y\n10.5,20\n300,0.25\n",
        "10.5,20\n300,0.25",
        "10,5;20\n300;0,25\n",
        "Sites, 2024\n\nid;Y (m);X (m);height\nA;20;10,5;9\n;;;\nB;0,25;300;9\nTotal;20,25;310,5;18\n",
        "# x y\n1.05e+01 2.0e+01\n3.0e+02 2.5e-01\n",
        "   1.0500000e+01   2.0000000e+01\n   3.0000000e+02   2.5000000e-01\n",
        "% x (m)  y (m)\n10,5 20\n300 0,25\n",
        "10.500\t20.000\n300.000\t0.250\n",
        "north,10.5,20\nsouth,300,0.25\n",
        ",x_km,y_km\n0,0.0105,0.02\n1,0.3,0.00025\n",
        "easting|northing\n10.5|20\neasting|northing\n300|.25\n",
        "# positions x, y in metres\n10.5,20\n300,0.25\n",
    ];
    for text in saved {
        let positions = read(text, 1000.0).unwrap_or_else(|why| panic!("{why}: {text}"));
        assert!(
            positions.concat().iter().zip([10.5, 20.0, 300.0, 0.25]).all(|(a, b)| (a - b).abs() < 1e-12)
                && positions.len() == 2,
            "{text}"
        );
    }
}

#[test]
fn doubtful_positions_are_refused() {
    let cases = [
        ("x,y\n1,2\n3,\n", "line 3: `` is not a number"),
        ("x,y\n1,2\n3,inf\n", "line 3: `inf` is not a number"),
        ("x,y\n1,5,2\n", "line 2 has 3 cells"),
        ("1,10,20\n2,30,40\n", "unclear which columns"),
        ("id,place\n1,10\n2,30\n", "unclear which columns"),
        ("lat,lon\n50.1,8.2\n", "project them"),
        ("0,1\n10,20\n", "the header that pandas writes"),
        ("x;y\n1.500;2.250\n", "decimals or thousands"),
        ("x,y\n1,2\n\nname,count\nb,3\n", "another table begins at line 4"),
        ("x,y\n", "no position"),
        ("", "empty"),
    ];
    for (text, phrase) in cases {
        let outcome = read(text, 5000.0);
        assert!(outcome.as_ref().is_err_and(|why| why.contains(phrase)), "{text}: {outcome:?}");
    }
}

#[test]
fn damaged_files_are_refused_or_give_finite_positions() {
    let samples = ["Title\nid,x (km),y (km)\n1,0.25,\"3\"\n2,4,5\n", "1,5;2\n3;4,25\n", "# x y\n1e1 2\n3 4\n"];
    let words = [",", ";", "\"", "\n", " ", ".", "-", "e999", "000", "x", "é", "#"];
    let share =
        crate::tests::mutation::accepted_share(&samples.map(str::as_bytes), &words.map(str::as_bytes), |bytes| {
            let outcome = read(&text::decode(bytes).unwrap_or_default(), 2000.0);
            outcome.inspect(|positions| assert!(positions.concat().iter().all(|along| along.is_finite()))).is_ok()
        });
    assert!((0.02..0.8).contains(&share), "{share}");
}
