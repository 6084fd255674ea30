use super::*;
use crate::input::text;

fn sites(text: &str, side_m: f64) -> Result<SiteList, String> {
    super::read(text, Expected { side_m, degrees: false, radio_units: true })
}

fn read(text: &str, side_m: f64) -> Result<Vec<Position>, String> {
    sites(text, side_m).map(|sites| sites.positions)
}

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
        "x_cm,y (mm)\n1050,20000\n30000,250\n",
        "name,x,y\n-,[km],(cm)\nA,0.0105,2000\nB,0.3,25\n",
        "ID,XCOORD,YCOORD\n1,10.5,20\n2,300,0.25\n",
        "ycoordinate,POINT_X\n20,10.5\n0.25,300\n",
        ",0\n0,(10.5+20j)\n1,(3e+02+2.5e-01j)\n",
        "10.5 + 20i\n300+0.25i\n",
        " (1.05e+01+2.0e+01j)\n (3.0e+02+2.5e-01j)\n",
        "x,y,lat,lon\n10.5,20,47.1,9.2\n300,0.25,47.2,9.3\n",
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
        ("lat,lon\n120.1,8.2\n", "line 2: `120.1` is no latitude, which is at most 90 degrees; are latitude and"),
        ("lat,lon\n50.1,8.2\n50.2,\n", "line 3: `` is no longitude"),
        ("X,Y\n9.1111348,47.3061297\n9.1016995,47.3065874\n", "look like degrees"),
        ("47.30613,9.11113\n47.30659,9.10170\n", "look like degrees"),
        ("x,y\n\"92,840\",\"437,680\"\n\"92,128\",\"437,731\"\n", "decimals or thousands"),
        ("x,y,links\n1,2,fso\n3,4,laser\n", "line 3: `laser` is no link; write any of fso"),
        ("x,y,height\n1,2,9\n3,4,-1\n", "line 3: `-1` is no height"),
        ("x,y,height\n1,2,9\n3,4,\n", "line 3: `` is no height"),
        ("1+2i,3+4i\n", "one column"),
        (r#"{"type": "LineString", "coordinates": [[1, 2], [3, 4]]}"#, "feature 1 is no point"),
        (r#"{"type": "Point", "coordinates": [1, 2], "crs": {"properties": {"name": "EPSG:3857"}}}"#, "true metres"),
        (r#"{"type": "FeatureCollection", "features": []}"#, "no position"),
        ("{\"type\": ", "not valid GeoJSON"),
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
fn degrees_heights_links_and_names_are_read_from_tables_and_geojson() {
    let saved = [
        "name,latitude,longitude,height_m,links,owner\n=A 1,59.5,-17.25,8,fibre,x\nÖst,-0.51,3,30.48,fso+mmwave,y\n",
        "Site Name;Lon;Lat;Antenna height (ft);Link type;owner\n=A  1;-17,25;59,5;8 m;Fiber;x\nÖst;3;-0,51;100;mmWave + FSO;y\n",
        "site\tLatitude (deg north)\tLongitude (deg east)\tz\tlinks\towner\n\
         =A 1\t59°30′N\t17° 15' W\t8\tfibre\tx\nÖst\t0°30′36″S\tE3\t30.48\tfso,mmwave\ty\n",
        r#"{"type": "FeatureCollection", "features": [
            {"geometry": {"type": "Point", "coordinates": [-17.25, 59.5]},
             "properties": {"name": "=A\u001b1", "height": 8, "links": "fibre"}},
            {"geometry": {"type": "MultiPoint", "coordinates": [[3, -0.51]]},
             "properties": {"owner": "y", "name": "Öst", "height": "30.48", "links": ["fso", "mmwave"]}}]}"#,
    ];
    for text in saved {
        let sites = sites(text, 1000.0).unwrap_or_else(|why| panic!("{why}: {text}"));
        let numbers = [sites.positions.concat(), sites.heights_m.unwrap()].concat();
        assert!(
            numbers.iter().zip([59.5, -17.25, -0.51, 3.0, 8.0, 30.48]).all(|(a, b)| (a - b).abs() < 1e-12),
            "{text}"
        );
        assert_eq!(Vec::from_iter(sites.links.unwrap().into_iter().map(Links::name)), ["fibre", "fso+mmwave"]);
        assert_eq!(sites.names.unwrap(), ["=A 1", "Öst"]);
        assert!(sites.in_degrees && sites.notes == ["the column `owner` is not used"], "{:?}", sites.notes);
    }
}

#[test]
fn columns_that_only_sound_right_are_named_as_unused() {
    let text = "x,y,link length,height above sea,elevation\n1,2,3,4,5\n";
    let found = sites(text, 9.0).unwrap();
    assert!(found.heights_m.is_none() && found.links.is_none());
    assert_eq!(found.notes, ["the columns `link length`, `height above sea`, `elevation` are not used"]);
    let users = super::read("x,y,z\n1,2,3\n", Expected { side_m: 9.0, degrees: false, radio_units: false }).unwrap();
    assert_eq!(users.notes, ["the column `z` is not used"]);
}

#[test]
fn damaged_files_are_refused_or_give_finite_positions() {
    let samples = [
        "Title\nid,x (km),y (km)\n1,0.25,\"3\"\n2,4,5\n",
        "1,5;2\n3;4,25\n",
        "# x y\n1e1 2\n3 4\n",
        "name,lat,lon,z,links\na,1°2′N,2,3 m,fso\n",
        "1+2j\n3-4j\n",
        r#"{"type": "Point", "coordinates": [1, 2]}"#,
    ];
    let words = [",", ";", "\"", "\n", " ", ".", "-", "e999", "000", "x", "é", "#"];
    let share =
        crate::tests::mutation::accepted_share(&samples.map(str::as_bytes), &words.map(str::as_bytes), |bytes| {
            let outcome = read(&text::decode(bytes).unwrap_or_default(), 2000.0);
            outcome.inspect(|positions| assert!(positions.concat().iter().all(|along| along.is_finite()))).is_ok()
        });
    assert!((0.02..0.8).contains(&share), "{share}");
}
