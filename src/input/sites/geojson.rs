//! GeoJSON points (RFC 7946), with each of their properties as a column.

use serde_json::Value;

use super::sheet::{Coordinates, Sheet, SheetRow};

/// The first columns, which no header's word gives another role. A third coordinate counts from the ellipsoid.
const GEOMETRY: [&str; 3] = ["first coordinate", "second coordinate", "third coordinate (altitude)"];

pub(super) fn read(text: &str) -> Result<(Sheet, Coordinates), String> {
    let document: Value = serde_json::from_str(text).map_err(|why| format!("it is not valid GeoJSON: {why}"))?;
    let features = document["features"].as_array().map_or(std::slice::from_ref(&document), Vec::as_slice);
    let mut sheet = Sheet { headers: GEOMETRY.map(String::from).into(), rows: Vec::new(), delimiter: b',' };
    for (index, feature) in features.iter().enumerate() {
        let origin = format!("feature {}", index + 1);
        let mut properties = Vec::new();
        for (name, value) in feature["properties"].as_object().into_iter().flatten() {
            let place = sheet.headers.iter().position(|header| header == name).unwrap_or_else(|| {
                sheet.headers.push(name.clone());
                sheet.headers.len() - 1
            });
            properties.push((place, cell(value)));
        }
        for point in points(feature.get("geometry").unwrap_or(feature)).map_err(|why| format!("{origin} {why}"))? {
            let mut cells: Vec<String> = (0..GEOMETRY.len()).map(|axis| cell(&point[axis])).collect();
            cells.resize(sheet.headers.len(), String::new());
            properties.iter().for_each(|(place, text)| cells[*place] = text.clone());
            sheet.rows.push(SheetRow { origin: origin.clone(), cells });
        }
    }
    let coordinates = coordinates(&document)?;
    if matches!(coordinates, Coordinates::Metres(_)) {
        sheet.headers[..2].iter_mut().for_each(|header| header.push_str(" (m)"));
    }
    Ok((sheet, coordinates))
}

fn points(geometry: &Value) -> Result<&[Value], String> {
    match (geometry["type"].as_str(), &geometry["coordinates"]) {
        (Some("Point"), point @ Value::Array(_)) => Ok(std::slice::from_ref(point)),
        (Some("MultiPoint"), Value::Array(points)) => Ok(points),
        _ => Err("is no point; a site file in GeoJSON is a FeatureCollection of points alone".into()),
    }
}

/// The standard has longitude and latitude alone. Older files may name a projection.
fn coordinates(document: &Value) -> Result<Coordinates, String> {
    /// WGS 84, ETRS89 and NAD83, whose degrees agree to about a metre.
    const DEGREES: [&str; 4] = ["CRS84", "4326", "4258", "4269"];
    let Some(name) = document["crs"]["properties"]["name"].as_str() else { return Ok(Coordinates::Degrees([1, 0])) };
    let code = name.rsplit([':', '/']).next().unwrap_or(name);
    // The zones of UTM on WGS 84, ETRS89 and NAD83.
    let is_utm = matches!(code.parse(), Ok(32601..=32660 | 32701..=32760 | 25828..=25838 | 26901..=26923));
    match (DEGREES.contains(&code), is_utm) {
        (true, _) => Ok(Coordinates::Degrees([1, 0])),
        (_, true) => Ok(Coordinates::Metres([0, 1])),
        _ => Err("its `crs` is neither WGS 84 nor UTM, so its units may not be true metres; export it in WGS 84 \
                  (EPSG:4326)"
            .into()),
    }
}

/// A list, such as that of a site's links, is joined by `+`.
fn cell(value: &Value) -> String {
    match value {
        Value::Null => String::new(),
        Value::String(text) => text.trim().into(),
        Value::Array(items) => items.iter().map(cell).collect::<Vec<_>>().join("+"),
        other => other.to_string(),
    }
}
